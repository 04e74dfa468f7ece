"""One observation's way through the model, and the loop over a batch."""

import math
from typing import Any

from growcast.model import least_squares
from growcast.model.arrays import Floats, Ints
from growcast.model.compiled import compiled, inner
from growcast.model.default.cycles.clock import DAY, WEEK, tick
from growcast.model.default.cycles.seasons import learn_season, seasonal_terms
from growcast.model.default.detect.anomaly import flag, rate
from growcast.model.default.detect.limits import BLOCK
from growcast.model.default.detect.signals import Sight, measure
from growcast.model.default.forecast.ensemble import admit, retire, score
from growcast.model.default.forecast.experts import (
    STANDING_COUNT,
    Context,
    describe,
    forecast_standing,
    in_scale,
    row_weight,
)
from growcast.model.default.forecast.history import (
    begin_history,
    floor_of,
    outgrown,
    remember,
    winsorize,
    within_range,
)
from growcast.model.default.forecast.horizon import look_ahead
from growcast.model.default.forecast.interval import bounds, learn_quantiles, learn_size
from growcast.model.default.numerics import HUGE, TINY, clip, fill, span
from growcast.model.default.row import Head, Options, Scratch, Tail, fetch, head_of, tail_of
from growcast.model.mixing import mix, reweigh, share
from growcast.model.regret import extend_paths, regret_bound, switch_price
from growcast.model.results import Results

_RIDGE = 1.0
_FIRST_EXPERTS = STANDING_COUNT + 1


@compiled
def advance(
    rows: Floats,
    batch: tuple[Ints, Ints, Floats],
    options: Any,
    scratch: Any,
    results: Any,
    births: Floats,
) -> None:
    """Learn a batch of slots, times and values in order.

    The named tuples arrive as plain ones, whose type numba works out much faster.
    """
    _advance(rows, batch, Options(*options), Scratch(*scratch), Results(*results), births)


@inner
def _advance(
    rows: Floats,
    batch: tuple[Ints, Ints, Floats],
    options: Options,
    scratch: Scratch,
    results: Results,
    births: Floats,
) -> None:
    slots, times, values = batch
    most = STANDING_COUNT + options.max_experts
    price = switch_price(float(most), options.alpha, options.eta)
    for at in range(len(slots)):
        row, upcoming = rows[slots[at]], rows[slots[min(at + 1, len(slots) - 1)]]
        fetch(upcoming, 0)
        head, tail = head_of(row), tail_of(row, most, options.order)
        head.step += 1
        head.value = values[at]
        value = clip(values[at], -HUGE, HUGE)
        tick(head.clock, float(times[at]), head.step == 1)
        if head.step == 1:
            _begin(head, tail, options, scratch, value)
            results.anomaly[at], results.loss[at] = False, math.nan
        else:
            context = _context(head, tail, 0)
            results.anomaly[at] = _check(head, options, context, value)
            fetch(upcoming, 1)
            results.loss[at] = _reweigh(
                head, tail, options, value, price, results.expert_losses[at]
            )
            fetch(upcoming, 2)
            _learn(head, tail, options, scratch, context, value)
            fetch(upcoming, 3)
        if head.step % options.epoch == 0:
            _grow(head, tail, options, scratch, price)
        if head.step > 1:
            share(tail.members.weights[: int(head.expert_count)], options.alpha)
        context = _forecast(head, tail, options, scratch)
        fetch(upcoming, 4)
        _report(head, tail, times[at], results, births, at)
        if results.forecast_value.shape[1] > 1:
            look_ahead(head, tail, options, scratch, context, results, at)


@inner
def _begin(head: Head, tail: Tail, options: Options, scratch: Scratch, value: float) -> None:
    head.expected = head.lower = head.upper = head.anomaly_score = math.nan
    head.expert_count = _FIRST_EXPERTS
    fill(tail.members.weights[:_FIRST_EXPERTS], 1 / _FIRST_EXPERTS)
    head.trainee = 1.0
    _start_learning(head, tail, options, scratch, value)


@inner
def _start_learning(
    head: Head, tail: Tail, options: Options, scratch: Scratch, value: float
) -> None:
    fill(tail.learned, 0.0)
    head.clock.age = 0.0
    begin_history(head.history, tail.lags, value)
    head.seasons.day.level = head.seasons.week.level = value
    head.interval.below = head.interval.above = 1.0
    for lane in range(options.max_experts + 1):
        least_squares.restart(tail.fits, len(scratch.features), lane, _RIDGE)


@inner
def _check(head: Head, options: Options, context: Context, value: float) -> bool:
    """Hold the value against its forecast and interval, and say whether it is an anomaly."""
    head.expected, head.lower, head.upper = head.forecast, head.forecast_lower, head.forecast_upper
    error, change = value - head.expected, value - head.history.window[0]
    head.error_total = min(head.error_total + abs(error), HUGE)
    head.last_value_error_total = min(head.last_value_error_total + abs(change), HUGE)

    sight = Sight(head.step, value, change, error, max(head.interval.slow, TINY), head.clock.gap)
    measure(head.detector.signals, sight, context, head.seasons)
    head.anomaly_score = rate(head.detector, head.habits, head.clock, sight)
    anomaly = flag(head.detector, head.clock, head.step, head.anomaly_score, options.sensitivity)
    head.anomalies_total += anomaly
    return anomaly


@inner
def _reweigh(
    head: Head, tail: Tail, options: Options, value: float, price: float, losses: Floats
) -> float:
    """Charge the experts their losses, and return the ensemble's."""
    members, count = tail.members, int(head.expert_count)
    weights, forecasts, losses = members.weights[:count], members.forecasts[:count], losses[:count]
    loss, head.usual_spread = score(weights, forecasts, value, head.usual_spread, losses)
    reweigh(weights, losses, options.eta)
    best = extend_paths(members.regrets[:count], members.switches[:count], losses, loss, price)
    head.loss_total += loss
    head.regret = members.regrets[best]
    head.regret_bound = regret_bound(
        head.step - 1,
        members.switches[best],
        float(len(members.weights)),
        float(_FIRST_EXPERTS),
        options.alpha,
        options.eta,
    )
    return loss


@inner
def _context(head: Head, tail: Tail, ahead: int) -> Context:
    history = head.history
    day, week = seasonal_terms(head.seasons, head.clock, ahead)
    return Context(history.scale, history.mean, history.window[0] - tail.lags[0], day, week)


@inner
def _learn(
    head: Head, tail: Tail, options: Options, scratch: Scratch, context: Context, value: float
) -> None:
    """Teach the value to the regressions, the history, the seasons and the interval."""
    clock, history, seasons = head.clock, head.history, head.seasons
    error, features = value - head.expected, scratch.features
    describe(context, tail.lags, features)
    fill(scratch.lanes, row_weight(features, in_scale(error, history.scale)))
    change, fits = in_scale(value - tail.lags[0], history.scale), options.max_experts + 1
    least_squares.learn(tail.fits, fits, features, change, scratch.lanes, scratch.work)

    winsorized = winsorize(history, value)
    remember(history, tail.lags, value, winsorized, head.step - 1)
    learn_season(seasons.day, seasons.day_profile, DAY, clock, winsorized, history.scale)
    learn_season(seasons.week, seasons.week_profile, WEEK, clock, winsorized, history.scale)
    learn_size(head.interval, clock, error, history.scale)
    learn_quantiles(head.interval, value < head.lower, value > head.upper, options.coverage)
    if head.step < BLOCK and outgrown(history):
        # The first values were junk, and there was nothing yet to bound what they taught.
        _start_learning(head, tail, options, scratch, value)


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
    least_squares.restart(tail.fits, len(scratch.features), int(free), _RIDGE)


@inner
def _forecast(head: Head, tail: Tail, options: Options, scratch: Scratch) -> Context:
    """Ask every expert for the next value, and mix their answers."""
    members, count, fits = tail.members, int(head.expert_count), options.max_experts + 1
    context = _context(head, tail, 1)
    describe(context, tail.lags, scratch.features)
    least_squares.solve(tail.fits, len(scratch.features), fits, scratch.coefficients)
    least_squares.predict(scratch.coefficients, fits, scratch.features, scratch.lanes)
    forecasts = members.forecasts[:count]
    forecast_standing(head.history, context, forecasts)
    for i in range(STANDING_COUNT, count):
        change = context.scale * scratch.lanes[int(members.lanes[i])]
        forecasts[i] = within_range(head.history, tail.lags[0] + change, 1)
    low, high = span(forecasts)
    head.forecast = clip(mix(members.weights[:count], forecasts), low, high)
    head.forecast_lower, head.forecast_upper = bounds(
        head.interval, head.clock, 1, head.forecast, options.normal_reach, floor_of(head.history)
    )
    return context


@inner
def _report(head: Head, tail: Tail, time: int, results: Results, births: Floats, at: int) -> None:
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
        results.forecast_time[at, ahead] = time + (ahead + 1) * int(head.clock.step)
    results.expert_count[at] = head.expert_count
    for i in range(int(head.expert_count)):
        results.weights[at, i] = tail.members.weights[i]
        births[at, i] = tail.members.births[i]
