"""What is forecast in place of the raw value."""

import math
from typing import NamedTuple

from growcast.formats.counter_state import Doubt, MeanState, RateState, Reading
from growcast.formats.observation import Observation, Rejection, Skip
from growcast.formats.snapshot import NEVER, Cursor, Transform
from growcast.pipeline.counters import deltas, rates, strays

Outcome = float | Rejection | Skip


class Settled(NamedTuple):
    """A sample's outcome, and those of the samples that have waited for it."""

    earlier: list[tuple[int, float]]
    """Their times and values."""
    own: Outcome


def value_of(
    observation: Observation, kind: Transform, cursor: Cursor, time: int, may_wait: bool = True
) -> Outcome | Settled:
    """What the sample's declared type, and then the series' transform, make of it.

    A running total's doubtful fall waits for later samples, if it may.
    """
    count = observation.count
    if count is None and kind == "rate" and observation.kind == "delta":
        return observation.value  # The zero of a total that starts anew is a rate already.
    if (
        observation.start is not None
        and (observation.start != cursor.start or cursor.delta)
        and _is_total(observation, kind)
        and (delta := deltas.from_renewed_total(observation, cursor, time))
    ):
        if count is None:
            return _take(delta, "none", cursor, time)
        return _take(delta, kind, cursor, time) if count > 0 else rates.NO_EVENTS
    if count is None:
        state, total = cursor.rate, observation.value
        if (
            state
            and (total < cursor.raw_value or state.doubt)
            and kind == "rate"
            and total >= 0
            and cursor.raw_time != NEVER
        ):
            last = Reading(cursor.raw_time, cursor.raw_value)
            reading = Reading(time, total, observation.start)
            return _weigh(state, last, reading, kind, cursor, may_wait)
    elif observation.kind == "sum" and (means := cursor.mean) and means.last:
        then, last_sum, last_count = means.last
        if count < last_count or means.doubt:
            last = Reading(then, last_count, sum=last_sum)
            reading = Reading(time, count, observation.start, observation.value)
            return _weigh(means, last, reading, kind, cursor, may_wait)
    return _take(observation, kind, cursor, time)


def _is_total(observation: Observation, kind: Transform) -> bool:
    if observation.count is None:
        return kind == "rate" and observation.value >= 0
    return observation.kind == "sum"


def _weigh(
    state: RateState | MeanState,
    last: Reading,
    reading: Reading,
    kind: Transform,
    cursor: Cursor,
    may_wait: bool,
) -> Outcome | Settled:
    def take(each: Reading) -> Outcome:
        if isinstance(state, MeanState):
            sample = Observation(each.sum, kind="sum", start=each.start, count=each.total)
        else:
            sample = Observation(each.total, start=each.start)
        return _take(sample, kind, cursor, each.time)

    judged = strays.judge(state.doubt, last, state.rate, state.restarted, reading)
    state.doubt = judged.doubt
    if (peak := judged.back_to) and isinstance(state, MeanState):
        state.last = peak.time, peak.sum, peak.total
    elif peak:
        cursor.raw_time, cursor.raw_value = peak.time, peak.total
    if judged.accepted:
        earlier = [(each.time, take(each)) for each in judged.accepted[:-1]]
        values = [(time, value) for time, value in earlier if isinstance(value, float)]
        return Settled(values, take(reading)) if values else take(reading)
    if not may_wait:
        assert judged.doubt
        state.doubt = Doubt(judged.doubt.falls)
        outcome = take(reading)
        if not reading.total:
            return outcome
    return rates.DOUBTFUL_FALL


def _take(observation: Observation, kind: Transform, cursor: Cursor, time: int) -> Outcome:
    value: float | Skip = observation.value
    start, count = observation.start, observation.count
    if count is not None:
        if observation.kind == "sum":
            value = rates.mean(cursor, time, observation.value, count, start)
        elif kind != "rate":
            value = deltas.value_of(observation, count, cursor, time)
        start = None
    if isinstance(value, Skip):
        return value
    result = value if kind == "none" else _apply(kind, cursor, time, value, start)
    if isinstance(result, float) and not math.isfinite(result):
        return Rejection("not_finite", f"the change up to {observation.value} overflows")
    return result


def _apply(kind: Transform, cursor: Cursor, time: int, value: float, start: int | None) -> Outcome:
    if kind == "log":
        if value <= 0:
            return Rejection("out_of_domain", f"the log transform needs a value above 0: {value}")
        return math.log(value)
    if kind == "rate":
        if value < 0:
            return Rejection("out_of_domain", f"a counter cannot be negative: {value}")
        return rates.of_total(cursor, time, value, start)

    then, previous = cursor.raw_time, cursor.raw_value
    cursor.raw_time, cursor.raw_value = time, value
    if then == NEVER or time < then:
        return rates.FIRST_SAMPLE
    if kind == "diff":
        return value - previous
    if previous == 0:
        return Rejection("out_of_domain", "growth from 0 is not defined")
    return value / previous - 1
