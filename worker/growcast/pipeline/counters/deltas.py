"""Points that each count the events of one interval: how long that is, and so their rate."""

from growcast.formats.counter_state import DeltaState, MeanState, RateState
from growcast.formats.observation import Observation, Skip
from growcast.formats.snapshot import Cursor
from growcast.pipeline.counters import rates

LEAST_STEP = 1000
"""A shorter span is no interval of export, unless it begins where the last one ended."""
_SMOOTHING = 4
_RISES = 60
"""A sum that rises so often in a row is a running total after all."""


def value_of(observation: Observation, count: float, cursor: Cursor, time: int) -> float | Skip:
    """Take a point that has a `count`. Only a delta's value is a rate; a gauge's stands."""
    start, state = observation.start, cursor.delta
    if state is None:
        span = 0 if start is None else time - start
        is_whole = span >= LEAST_STEP
        state = cursor.delta = DeltaState(step=span if is_whole else 0, loose=not is_whole)
        span = state.step
    else:
        span = 0 if start is None else _span(state, start, time)
    if state.missed is not None:
        state.lag = max(state.missed - time, 0)
    state.end = state.own_end = time
    state.width = 0 if start is None else time - start
    state.seen, state.missed, state.is_mean = cursor.seen, None, start is None
    if observation.kind != "delta" or start is None:
        return observation.value
    if span <= 0 and not state.step:
        return rates.FIRST_SAMPLE
    # The decoder's rate is by times that are finer than milliseconds.
    rate = observation.value if 0 < span == time - start else count / (max(span, 1) / 1000)
    if state.loose and cursor.rate:  # Two events by chance close together are no burst.
        cursor.rate.usual_span = state.step
    return rates.of_delta(cursor, rate, count, span)


def note_refused(observation: Observation, cursor: Cursor, time: int) -> None:
    """If zeros have overtaken a point, hold the next ones back, or they would overtake them all."""
    state, is_zero = cursor.delta, observation.start is None
    if state and not is_zero and state.own_end < time <= state.end:
        state.lag = max(state.lag, (state.missed or state.end) - time)


def from_renewed_total(observation: Observation, cursor: Cursor, time: int) -> Observation | None:
    """A running total as a delta, if it starts again where its last point ended.

    That is how a format with no deltas, such as OpenTelemetry's summary, counts each interval anew.
    """
    start, before, total, count = (
        observation.start,
        cursor.start,
        observation.value,
        observation.count,
    )
    assert start is not None
    cursor.start = start
    then = cursor.mean.last[0] if cursor.mean and cursor.mean.last else cursor.raw_time
    renewed = before is not None and before < start < time and then <= start
    renewed = renewed and (cursor.delta is not None or _is_near(start, then, time - start))
    if not renewed or (count is None and _counts_on(observation, cursor)):
        cursor.delta = None
        return None
    if count is None:
        cursor.raw_time, cursor.raw_value = time, total
        cursor.rate = cursor.rate or RateState()
        cursor.rate.doubt, cursor.rate.restarted = None, False
        return Observation(total / ((time - start) / 1000), kind="delta", start=start, count=total)
    cursor.mean = MeanState(last=(time, total, count))
    return Observation(total / count if count > 0 else 0.0, kind="gauge", count=count)


def _counts_on(observation: Observation, cursor: Cursor) -> bool:
    """Some sources give a running total ever new start times.

    A sum could have said that it is a delta, so it must show it: by a fall that is no restart's.
    """
    if (observation.key or "").partition("{")[0].endswith(":rate"):  # a summary's or histogram's
        return False
    if cursor.raw_value / 2 < observation.value < cursor.raw_value:
        cursor.anew_for = _RISES
    elif cursor.anew_for:
        cursor.anew_for = cursor.anew_for - 1 if observation.value > cursor.raw_value else _RISES
    return not cursor.anew_for


def _span(state: DeltaState, start: int, time: int) -> int:
    """The time in which the point's events were counted. The series' step is learned from it."""
    stated, elapsed = time - start, time - state.end
    if elapsed < 0:  # The clock has been put right.
        return stated or state.step
    follows = stated > 0 and _is_near(start, state.own_end, stated)
    if follows or (not state.loose and _is_near(stated, state.step, state.step)):
        # One odd span is an early flush or a stall, and two alike are a new interval.
        if state.loose or _is_near(stated, state.last_span, stated):
            state.step = stated
        state.loose, state.last_span = False, stated
        # Some sources begin at their last point, though the intervals since had no events.
        return stated if start >= state.end or _is_near(start, state.end, stated) else elapsed
    if not state.loose and _is_near(start, state.end, state.step):
        return stated
    if state.loose and state.last_span and start > state.end == state.own_end:
        # Either the first or the last events may keep to the interval, and the others be chance.
        since_start = start - (state.end - state.width)
        elapsed = min(elapsed, since_start, key=lambda span: abs(span - state.last_span))
    state.loose = True
    state.step += (elapsed - state.step) // (_SMOOTHING if state.last_span else 1)
    state.last_span = elapsed
    return elapsed


def _is_near(one: int, other: int, step: int) -> bool:
    return 10 * abs(one - other) <= step
