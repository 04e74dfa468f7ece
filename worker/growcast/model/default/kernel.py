"""One observation's way through the model, and the loop over a batch."""

import math
from typing import Any

from growcast.model import least_squares
from growcast.model.arrays import Floats, Ints
from growcast.model.compiled import compiled, inner
from growcast.model.default.cycles.clock import Instant, instant_at, next_time, now, tick
from growcast.model.default.cycles.season import Sample
from growcast.model.default.cycles.seasons import (
    begin_seasons,
    fetch_seasons,
    learn_seasons,
    seasonal_terms,
)
from growcast.model.default.detect.detector import begin_detector, judge
from growcast.model.default.detect.signs import Reading
from growcast.model.default.forecast.ceiling import learn_ceiling
from growcast.model.default.forecast.edges import heed, learn_edges, trusted_edge
from growcast.model.default.forecast.ensemble import admit, retire, score
from growcast.model.default.forecast.experts import (
    FIRST_EXPERTS,
    STANDING_COUNT,
    Context,
    forecast_standing,
)
from growcast.model.default.forecast.history import (
    begin_history,
    outgrown,
    remember,
    winsorize,
    within_range,
)
from growcast.model.default.forecast.horizon import look_ahead
from growcast.model.default.forecast.interval import bounds, learn_quantiles, learn_size
from growcast.model.default.forecast.regressions import (
    HALF_LIFE,
    RIDGE,
    describe,
    in_scale,
    row_weight,
)
from growcast.model.default.forecast.shift import confirms_shift, move_history
from growcast.model.default.numerics import HUGE, clip, fill, span
from growcast.model.default.row import (
    Body,
    Head,
    Options,
    Scratch,
    Tail,
    body_of,
    fetch_body,
    fetch_head,
    fetch_tail,
    head_of,
    tail_of,
)
from growcast.model.lifecycle import Policy, begin_round, end_round
from growcast.model.mixing import mix, reweigh, share
from growcast.model.regret import extend_paths, regret_bound, switch_price
from growcast.model.results import Results

_FIRST_STEPS = 32


@compiled
def advance(
    rows: tuple[Floats, Floats],
    batch: tuple[Ints, Ints, Ints, Floats],
    options: Any,
    policy: Any,
    scratch: Any,
    results: Any,
    births: Floats,
) -> None:
    """Learn a batch in order. It gives the rows of heads and of bodies, the times and the values.

    A series needs a body from its first change on. The named tuples arrive as plain ones, whose
    type numba works out much faster.
    """
    _advance(
        rows,
        batch,
        Options(*options),
        Policy(*policy),
        Scratch(*scratch),
        Results(*results),
        births,
    )


@inner
def _advance(
    rows: tuple[Floats, Floats],
    batch: tuple[Ints, Ints, Ints, Floats],
    options: Options,
    policy: Policy,
    scratch: Scratch,
    results: Results,
    births: Floats,
) -> None:
    heads, bodies = rows
    head_rows, body_rows, times, values = batch
    price = switch_price(float(STANDING_COUNT + options.max_experts), options.alpha, options.eta)
    for at in range(len(times)):
        following = min(at + 1, len(times) - 1)
        fetch_head(heads[head_rows[following]])
        head = head_of(heads[head_rows[at]])
        head.step += 1
        last, head.value = head.value, values[at]
        value = clip(values[at], -HUGE, HUGE)
        tick(head.clock, options.calendar, float(times[at]), head.step == 1)
        begin_round(results, at)
        if head.step == 1 or (not head.trainee and head.value == last):
            _hold(head, options, value, results, births, at)
            _report(head, options, times[at], results, at)
            continue

        row = bodies[body_rows[at]]
        upcoming = bodies[body_rows[following]] if body_rows[following] >= 0 else row
        body, tail = body_of(row), tail_of(row, options)
        if not head.trainee:
            _begin(head, body, tail, options, scratch)
        fetch_body(upcoming)
        _check(head, body, policy, value, results, at)
        fetch_tail(upcoming, 0)
        losses = results.expert_losses[at]
        results.loss[at] = _reweigh(head, body, tail, options, value, price, losses)
        fetch_tail(upcoming, 1)
        _learn(head, body, tail, options, scratch, value)
        fetch_seasons(body_of(upcoming).seasons)
        fetch_tail(upcoming, 2)
        if head.step % options.epoch == 0 or body.detector.accepted:
            _grow(head, tail, options, scratch, price)
        share(tail.members.weights[: int(head.expert_count)], options.alpha)
        context = _forecast(head, body, tail, options, scratch)
        fetch_tail(upcoming, 3)
        _report(head, options, times[at], results, at)
        for i in range(int(head.expert_count)):
            results.weights[at, i], births[at, i] = tail.members.weights[i], tail.members.births[i]
        if results.forecast_value.shape[1] > 1 or results.lead_time.shape[1]:
            look_ahead(head, body, tail, options, scratch, context, results, at)


@inner
def _hold(
    head: Head, options: Options, value: float, results: Results, births: Floats, at: int
) -> None:
    """A step of a series that has never changed. Its experts all agree, and none is born."""
    first = head.step == 1
    head.expected = head.lower = head.upper = math.nan if first else value
    head.anomaly_score = results.loss[at] = math.nan if first else 0.0
    head.forecast = head.forecast_lower = head.forecast_upper = head.incident.usual = value
    head.regret_bound = 0.0 if first else _bound(head, options, 0.0)
    head.expert_count = FIRST_EXPERTS
    fill(results.weights[at][:FIRST_EXPERTS], 1 / FIRST_EXPERTS)
    fill(births[at][:FIRST_EXPERTS], 0.0)
    for ahead in (results.forecast_value, results.forecast_lower, results.forecast_upper):
        fill(ahead[at], value)


@inner
def _begin(head: Head, body: Body, tail: Tail, options: Options, scratch: Scratch) -> None:
    """At a series' first change, fill in its body as of the value that it has had so far."""
    head.trainee = 1.0
    fill(tail.members.weights[:FIRST_EXPERTS], 1 / FIRST_EXPERTS)
    fill(tail.members.forecasts[:FIRST_EXPERTS], head.forecast)
    _start_learning(head, body, tail, options, scratch, head.forecast)


@inner
def _start_learning(
    head: Head, body: Body, tail: Tail, options: Options, scratch: Scratch, value: float
) -> None:
    fill(tail.learned, 0.0)
    begin_history(body.history, tail.lags, value)
    begin_seasons(body.seasons, value)
    begin_detector(body.detector, head.clock, value)
    body.interval.below = body.interval.above = 1.0
    for lane in range(options.max_experts + 1):
        least_squares.restart(tail.fits, len(scratch.features), lane, RIDGE)


@inner
def _check(head: Head, body: Body, policy: Policy, value: float, results: Results, at: int) -> None:
    """Hold the value against its forecast, and hand the error to the detector."""
    head.expected, head.lower, head.upper = head.forecast, head.forecast_lower, head.forecast_upper
    history = body.history
    error, change = value - head.expected, value - history.window[0]
    head.error_total = min(head.error_total + abs(error), HUGE)
    head.last_value_error_total = min(head.last_value_error_total + abs(change), HUGE)

    reading = Reading(head.step, value, change, error)
    head.anomaly_score = judge(
        body.detector, head.incident, head.clock, policy, reading, results, at
    )
    head.anomalies_total += results.anomaly[at]


@inner
def _reweigh(
    head: Head, body: Body, tail: Tail, options: Options, value: float, price: float, losses: Floats
) -> float:
    """Charge the experts their losses, and return the ensemble's."""
    members, count = tail.members, int(head.expert_count)
    weights, forecasts, losses = members.weights[:count], members.forecasts[:count], losses[:count]
    loss, body.usual_spread = score(weights, forecasts, value, body.usual_spread, losses)
    reweigh(weights, losses, options.eta)
    best = extend_paths(members.regrets[:count], members.switches[:count], losses, loss, price)
    head.loss_total += loss
    head.regret = members.regrets[best]
    head.regret_bound = _bound(head, options, members.switches[best])
    return loss


@inner
def _bound(head: Head, options: Options, switches: float) -> float:
    most, first = float(STANDING_COUNT + options.max_experts), float(FIRST_EXPERTS)
    return regret_bound(head.step - 1, switches, most, first, options.alpha, options.eta)


@inner
def _context(head: Head, body: Body, tail: Tail, instant: Instant) -> Context:
    history = body.history
    excess, terms = (
        history.window[0] - tail.lags[0],
        seasonal_terms(body.seasons, head.clock, instant),
    )
    return Context(history.scale, history.mean, excess, history.error, history.low, terms)


@inner
def _learn(
    head: Head,
    body: Body,
    tail: Tail,
    options: Options,
    scratch: Scratch,
    value: float,
) -> None:
    """Teach the value to the regressions, the history, the seasons and the interval."""
    clock, history, seasons = head.clock, body.history, body.seasons
    error, features = value - head.expected, scratch.features
    context = _context(head, body, tail, now(clock))
    describe(context, tail.lags, features)
    scratch.lanes[:] = row_weight(features, in_scale(error, history.scale))
    change, fits = in_scale(value - tail.lags[0], history.scale), options.max_experts + 1
    least_squares.learn(tail.fits, fits, features, change, scratch.lanes, scratch.work)
    if head.step % HALF_LIFE == 0:
        least_squares.fade(tail.fits, len(features), fits, RIDGE)

    shifted = confirms_shift(body.shift, history, value, error, body.interval.slow)
    foreseen = learn_edges(body.edges, context, tail.lags[0], value)
    winsorized = value if foreseen else winsorize(history, value)
    if shifted:
        move_history(history, tail.lags, winsorized)
    remember(history, tail.lags, value, winsorized, head.step - 1)
    history.error = error
    learn_ceiling(history.ceiling, clock, value)
    sample = Sample(winsorized, value, history.scale, shifted, body.detector.troubled > 0)
    learn_seasons(seasons, clock, sample, scratch.search)
    learn_size(body.interval, clock, error, history.scale)
    learn_quantiles(body.interval, value < head.lower, value > head.upper, options.coverage)
    if head.step < _FIRST_STEPS and outgrown(history):
        # The first values were junk, and there was nothing yet to bound what they taught.
        clock.age = 0.0
        _start_learning(head, body, tail, options, scratch, value)


@inner
def _grow(head: Head, tail: Tail, options: Options, scratch: Scratch, price: float) -> None:
    """The trainee joins the ensemble, and a new one starts in a free lane."""
    count = int(head.expert_count)
    free = count - STANDING_COUNT + 1.0
    if count == len(tail.members.weights):
        free = retire(tail.members, STANDING_COUNT, count, head.step)
        count -= 1
    admit(tail.members, count, head.step, head.trainee, price)
    head.expert_count, head.trainee = count + 1, free
    least_squares.restart(tail.fits, len(scratch.features), int(free), RIDGE)


@inner
def _forecast(head: Head, body: Body, tail: Tail, options: Options, scratch: Scratch) -> Context:
    """Ask every expert for the next value, and mix their answers."""
    members, count, fits = tail.members, int(head.expert_count), options.max_experts + 1
    clock, calendar = head.clock, options.calendar
    instant = instant_at(clock, calendar, next_time(clock, calendar, clock.start + clock.time))
    context = _context(head, body, tail, instant)
    describe(context, tail.lags, scratch.features)
    least_squares.solve(tail.fits, len(scratch.features), fits, scratch.coefficients)
    least_squares.predict(scratch.coefficients, fits, scratch.features, scratch.lanes)
    forecasts = members.forecasts[:count]
    forecast_standing(body.history, context, forecasts)
    for i in range(STANDING_COUNT, count):
        change = context.scale * scratch.lanes[int(members.lanes[i])]
        forecasts[i] = within_range(body.history, tail.lags[0] + change, 1)
    body.edges.unheeded = mix(members.weights[:count], forecasts)
    edge = trusted_edge(body.edges, context, tail.lags[0])
    if edge:
        for i in range(1, count):
            forecasts[i] = within_range(body.history, heed(edge, tail.lags[0], forecasts[i]), 1)
    low, high = span(forecasts)
    head.forecast = clip(mix(members.weights[:count], forecasts), low, high)
    head.forecast_lower, head.forecast_upper = bounds(
        body.interval, body.history, clock, instant, head.forecast, options.normal_reach
    )
    return context


@inner
def _report(head: Head, options: Options, time: int, results: Results, at: int) -> None:
    results.step[at] = head.step
    results.expected[at] = head.expected
    results.lower[at] = head.lower
    results.upper[at] = head.upper
    results.anomaly_score[at] = head.anomaly_score
    results.regret[at] = head.regret
    results.regret_bound[at] = head.regret_bound
    results.forecast_value[at, 0] = head.forecast
    results.forecast_lower[at, 0] = head.forecast_lower
    results.forecast_upper[at, 0] = head.forecast_upper
    for ahead in range(results.forecast_time.shape[1]):
        time = int(next_time(head.clock, options.calendar, float(time)))
        results.forecast_time[at, ahead] = time
    results.expert_count[at] = head.expert_count
    end_round(head.incident, results, at)
