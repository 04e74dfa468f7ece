"""One observation's way through the model, and the loop over a batch."""

import math
from typing import Any

from growcast.model.arrays import Flags, Floats, Ints
from growcast.model.compiled import inner, kernel
from growcast.model.default.detect.detector import Arrival, begin_detector, judge
from growcast.model.default.disturbance import disturbance_of
from growcast.model.default.forecast.experts import FIRST_EXPERTS, STANDING_COUNT
from growcast.model.default.forecast.forecaster import (
    begin_forecaster,
    bound_for,
    charge,
    forecast,
    grow,
    learn,
)
from growcast.model.default.forecast.history import outgrown
from growcast.model.default.forecast.horizon import look_ahead
from growcast.model.default.forecast.regressions import Fitting
from growcast.model.default.forecast.seasons import fetch_seasons
from growcast.model.default.numerics import HUGE, clip, fill
from growcast.model.default.outlook import Outlook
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
from growcast.model.default.time.clock import next_time, tick
from growcast.model.lifecycle import Policy, at_value, begin_round, end_round, report
from growcast.model.mixture import share
from growcast.model.regret import switch_price
from growcast.model.results import Results

_FIRST_STEPS = 32


@kernel
def advance(
    rows: tuple[Floats, Floats, int],
    batch: tuple[Ints, Ints, Ints, Floats, Flags],
    settings: tuple[Any, Any, Any],
    output: tuple[Any, Any, Floats],
) -> None:
    """Learn a batch in order. A series needs a body from its first change on."""
    (heads, bodies, width), (head_rows, body_rows, times, values, muted) = rows, batch
    options, policy = Options(*settings[0]), Policy(*settings[1])
    scratch = Scratch(Fitting(*settings[2][0]), *settings[2][1:])
    results, outlook, births = Results(*output[0]), Outlook(*output[1]), output[2]
    price = switch_price(float(STANDING_COUNT + options.max_experts), options.alpha, options.eta)
    for at in range(len(times)):
        following = min(at + 1, len(times) - 1)
        fetch_head(heads[head_rows[following]])
        head = head_of(heads[head_rows[at]])
        head.step += 1
        last, head.value = head.value, values[at]
        value = clip(values[at], -HUGE, HUGE)
        tick(head.clock, options.calendar, float(times[at]), head.step == 1)
        _time_steps(head, options, times[at], results, outlook, at)
        begin_round(head.incident, results, at)
        if head.step == 1 or (not head.candidate and head.value == last):
            _hold(head, options, value, results, births, at)
            _report(head, results, at)
            continue

        row = bodies[body_rows[at]][:width]
        upcoming = bodies[body_rows[following]][:width] if body_rows[following] >= 0 else row
        body, tail = body_of(row), tail_of(row, options)
        if not head.candidate:
            _begin(head, body, tail, options, scratch)
        fetch_body(upcoming)
        _check(head, body, at_value(policy, muted[at]), scratch, value, results, at)
        fetch_tail(upcoming, 0)
        losses = results.expert_losses[at]
        results.loss[at] = charge(head, body, tail, options, value, price, losses)
        fetch_tail(upcoming, 1)
        learn(head, body, tail, options, scratch, value, body.detector.troubled > 0)
        if head.step < _FIRST_STEPS and outgrown(body.history):
            # The first values were junk, and there was nothing yet to bound what they taught.
            head.clock.age = 0.0
            _start_learning(head, body, tail, options, scratch, value)
        fetch_seasons(body_of(upcoming).seasons)
        fetch_tail(upcoming, 2)
        if head.step % options.epoch == 0 or body.detector.accepted:
            grow(head, tail, scratch, price)
        share(tail.members.weights[: int(head.expert_count)], options.alpha)
        inputs = forecast(head, body, tail, options, scratch)
        fetch_tail(upcoming, 3)
        _report(head, results, at)
        for i in range(int(head.expert_count)):
            results.weights[at, i], births[at, i] = tail.members.weights[i], tail.members.births[i]
        if outlook.times.size:
            look_ahead(head, body, tail, options, scratch, inputs, outlook, at)


@inner
def _time_steps(
    head: Head, options: Options, time: int, results: Results, outlook: Outlook, at: int
) -> None:
    """Say when the next value is due, and each later one that the outlook has."""
    time = results.forecast_time[at, 0] = int(next_time(head.clock, options.calendar, float(time)))
    for column in range(outlook.first_step, outlook.times.shape[1]):
        time = outlook.times[at, column] = int(next_time(head.clock, options.calendar, float(time)))


@inner
def _hold(
    head: Head, options: Options, value: float, results: Results, births: Floats, at: int
) -> None:
    """A step of a series that has never changed. Its experts all agree, and none is born."""
    first = head.step == 1
    head.expected = head.lower = head.upper = math.nan if first else value
    head.anomaly_score = results.loss[at] = math.nan if first else 0.0
    head.forecast = head.forecast_lower = head.forecast_upper = head.incident.usual = value
    head.regret_bound = 0.0 if first else bound_for(head, options, 0.0)
    head.expert_count = FIRST_EXPERTS
    fill(results.weights[at][:FIRST_EXPERTS], 1 / FIRST_EXPERTS)
    fill(births[at][:FIRST_EXPERTS], 0.0)


@inner
def _begin(head: Head, body: Body, tail: Tail, options: Options, scratch: Scratch) -> None:
    """At a series' first change, fill in its body as of the value that it has had so far."""
    head.candidate = 1.0
    fill(tail.members.weights[:FIRST_EXPERTS], 1 / FIRST_EXPERTS)
    fill(tail.members.forecasts[:FIRST_EXPERTS], head.forecast)
    _start_learning(head, body, tail, options, scratch, head.forecast)


@inner
def _start_learning(
    head: Head, body: Body, tail: Tail, options: Options, scratch: Scratch, value: float
) -> None:
    fill(tail.learned, 0.0)
    begin_forecaster(body, tail, options, scratch, value)
    begin_detector(body.detector, head.clock, value, clip(head.value, -HUGE, HUGE) - head.forecast)


@inner
def _check(
    head: Head,
    body: Body,
    policy: Policy,
    scratch: Scratch,
    value: float,
    results: Results,
    at: int,
) -> None:
    """Hold the value against its forecast, and hand the error to the detector."""
    head.expected, head.lower, head.upper = head.forecast, head.forecast_lower, head.forecast_upper
    history = body.history
    error, change = value - head.expected, value - history.window[0]
    head.error_total = min(head.error_total + abs(error), HUGE)
    head.last_value_error_total = min(head.last_value_error_total + abs(change), HUGE)

    arrival = Arrival(head.step, value, change, error)
    head.anomaly_score, turn = judge(
        body.detector, head.incident, head.clock, policy, arrival, scratch.search
    )
    report(turn, results, at)
    if not (policy.muted or body.detector.muted):
        results.disturbance[at] = disturbance_of(body.disturbance, head.clock, error)
    results.span[at], results.age[at] = history.high - history.low, head.clock.age
    head.anomalies_total += results.anomaly[at]


@inner
def _report(head: Head, results: Results, at: int) -> None:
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
    results.expert_count[at] = head.expert_count
    end_round(head.incident, results, at)
