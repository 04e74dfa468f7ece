"""One value's way through forecasting: charge the experts, teach them, and ask for the next."""

from growcast.model.arrays import Floats
from growcast.model.compiled import inner
from growcast.model.default.band import QUANTILE_RATE, band_around, calibrate
from growcast.model.default.forecast.ceiling import learn_ceiling
from growcast.model.default.forecast.edges import apply_edge, learn_edges, trusted_edge
from growcast.model.default.forecast.ensemble import admit, score, weighted_mean
from growcast.model.default.forecast.experts import (
    FIRST_EXPERTS,
    STANDING_COUNT,
    Inputs,
    forecast_standing,
)
from growcast.model.default.forecast.history import (
    begin_history,
    bounds_of,
    remember,
    winsorize,
    within_range,
)
from growcast.model.default.forecast.interval import half_width, learn_size
from growcast.model.default.forecast.regressions import (
    describe,
    forecast_changes,
    in_scale,
    learn_regressions,
    restart_regression,
)
from growcast.model.default.forecast.season import Sample
from growcast.model.default.forecast.seasons import begin_seasons, learn_seasons, seasonal_terms
from growcast.model.default.forecast.shift import confirms_shift, move_history
from growcast.model.default.row import Body, Head, Options, Scratch, Tail
from growcast.model.default.time.clock import Instant, instant_at, next_time, now
from growcast.model.mixture import loss_update, mix
from growcast.model.regret import regret_bound


@inner
def begin_forecaster(
    body: Body, tail: Tail, options: Options, scratch: Scratch, value: float
) -> None:
    """Start from a cleared body, as of one value."""
    begin_history(body.history, tail.lags, value)
    begin_seasons(body.seasons, value)
    body.interval.below = body.interval.above = 1.0
    for lane in range(options.max_experts + 1):
        restart_regression(tail.fits, lane, scratch.fitting)


@inner
def charge(
    head: Head, body: Body, tail: Tail, options: Options, value: float, price: float, losses: Floats
) -> float:
    """Charge the experts their losses, and return the ensemble's. `price` is that of a switch."""
    members, count = tail.members, int(head.expert_count)
    weights, forecasts, losses = members.weights[:count], members.forecasts[:count], losses[:count]
    loss, body.usual_spread = score(weights, forecasts, value, body.usual_spread, losses)
    paths = members.regrets, members.switches, price
    head.regret, switches = loss_update(weights, losses, options.eta, paths, loss)
    head.loss_total += loss
    head.regret_bound = bound_for(head, options, switches)
    return loss


@inner
def bound_for(head: Head, options: Options, switches: float) -> float:
    """On the regret against a path of experts with so many switches."""
    most, first = float(STANDING_COUNT + options.max_experts), float(FIRST_EXPERTS)
    return regret_bound(head.step - 1, switches, most, first, options.alpha, options.eta)


@inner
def learn(
    head: Head,
    body: Body,
    tail: Tail,
    options: Options,
    scratch: Scratch,
    value: float,
    troubled: bool,
) -> None:
    """Teach the value to the regressions, the history, the seasons and the interval."""
    clock, history, fitting = head.clock, body.history, scratch.fitting
    error, inputs = value - head.expected, _inputs(head, body, tail, now(clock))
    describe(inputs, tail.lags, fitting.features)
    change, missed = in_scale(value - tail.lags[0], history.scale), in_scale(error, history.scale)
    learn_regressions(tail.fits, options.max_experts + 1, change, missed, int(head.step), fitting)

    shifted = confirms_shift(body.shift, history, value, error, body.interval.slow)
    foreseen = learn_edges(body.edges, inputs, tail.lags[0], value)
    winsorized = value if foreseen else winsorize(history, value)
    if shifted:
        move_history(history, tail.lags, winsorized)
    remember(history, tail.lags, value, winsorized, head.step - 1)
    history.error = error
    learn_ceiling(history.ceiling, clock, value)
    sample = Sample(winsorized, value, history.scale, shifted, troubled)
    learn_seasons(body.seasons, clock, sample, scratch.search)
    learn_size(body.interval, clock, error, history.scale)
    calibrate(body.interval, value, (head.lower, head.upper), options.coverage, QUANTILE_RATE)


@inner
def grow(head: Head, tail: Tail, scratch: Scratch, price: float) -> None:
    """The candidate joins the ensemble, and a new one starts in a free lane."""
    count, free = admit(tail.members, int(head.expert_count), head.step, head.candidate, price)
    head.expert_count, head.candidate = count, free
    restart_regression(tail.fits, free, scratch.fitting)


@inner
def forecast(head: Head, body: Body, tail: Tail, options: Options, scratch: Scratch) -> Inputs:
    """Ask every expert for the next value, and mix their answers."""
    members, count = tail.members, int(head.expert_count)
    clock, calendar = head.clock, options.calendar
    instant = instant_at(clock, calendar, next_time(clock, calendar, clock.start + clock.time))
    inputs = _inputs(head, body, tail, instant)
    describe(inputs, tail.lags, scratch.fitting.features)
    forecast_changes(tail.fits, options.max_experts + 1, scratch.fitting)
    forecasts = members.forecasts[:count]
    forecast_standing(body.history, inputs, forecasts)
    for i in range(STANDING_COUNT, count):
        change = inputs.scale * scratch.fitting.lanes[int(members.lanes[i])]
        forecasts[i] = within_range(body.history, tail.lags[0] + change, 1)
    body.edges.plain_forecast = mix(members.weights[:count], forecasts)
    edge = trusted_edge(body.edges, inputs, tail.lags[0])
    if edge:
        for i in range(1, count):
            moved = apply_edge(edge, tail.lags[0], forecasts[i])
            forecasts[i] = within_range(body.history, moved, 1)
    head.forecast = weighted_mean(members.weights[:count], forecasts)
    half = half_width(body.interval, clock, instant, options.normal_quantile)
    quantiles = body.interval.below, body.interval.above
    head.forecast_lower, head.forecast_upper = band_around(
        head.forecast, (half, half), quantiles, bounds_of(body.history)
    )
    return inputs


@inner
def _inputs(head: Head, body: Body, tail: Tail, instant: Instant) -> Inputs:
    history = body.history
    excess = history.window[0] - tail.lags[0]
    terms = seasonal_terms(body.seasons, head.clock, instant)
    return Inputs(history.scale, history.mean, excess, history.error, history.low, terms)
