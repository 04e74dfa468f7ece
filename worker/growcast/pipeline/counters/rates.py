"""Running totals to rates and means, through restarts, early flushes and pairs of scrapers."""

from growcast.formats.counter_state import MeanState, RateState
from growcast.formats.observation import Skip
from growcast.formats.snapshot import NEVER, Cursor

FIRST_SAMPLE = Skip("first_sample")
DOUBTFUL_FALL = Skip("doubtful_fall")
_SHORT_INTERVAL = Skip("short_interval")
NO_EVENTS = Skip("missing_value")

_SHORT = 4
"""An interval this many times shorter than usual has twice the noise, and is joined to the next."""
SLIGHT_FALL = 0.9
_LONGEST_SCRAPE = 300_000
"""Prometheus takes a series for stale after this long, so none is scraped more seldom."""


def of_total(cursor: Cursor, time: int, total: float, start: int | None) -> float | Skip:
    """The increase a second. `start` is when the counter began to count, if its source says."""
    then, previous = cursor.raw_time, cursor.raw_value
    if time == then:
        return FIRST_SAMPLE  # No time has passed. The increase is counted with the next sample.
    if then == NEVER or time < then:
        cursor.raw_time, cursor.raw_value = time, total
        just_started = start is not None and time - start < 1000
        cursor.rate = RateState(sample_time=time, restarted=just_started)
        return FIRST_SAMPLE
    state = cursor.rate = cursor.rate or RateState(sample_time=then)
    increase, span = total - previous, time - then

    if start is None:
        # A restart cannot have counted nearly the whole total again, unless it counts that fast.
        lags = SLIGHT_FALL * previous <= total < previous and total > 2 * state.rate * span / 1000
        passed_one = state.sample_time != then
        if (_alternates(state, time) or lags) and not passed_one:
            return _SHORT_INTERVAL
        cursor.raw_time, cursor.raw_value = time, total
        if lags:
            return FIRST_SAMPLE  # The counter has been set back.
        state.rate = (increase if increase >= 0 else total) / (span / 1000)
        return state.rate

    cursor.raw_time, cursor.raw_value, state.sample_time = time, total, time
    # Some sources give every point a new start time, and count on all the same.
    counts_on = state.restarted and increase >= 0
    state.restarted = start > then
    if then < start < time and not counts_on:
        increase, span = total, time - start
    elif increase < 0:
        if start >= time:
            return FIRST_SAMPLE  # OpenTelemetry's mark for a restart at an unknown time
        increase = total
    rate = _join(state, increase / (span / 1000), increase, span)
    if isinstance(rate, float):
        state.rate = rate
    return rate


def of_delta(cursor: Cursor, rate: float, increase: float, span: int) -> float | Skip:
    cursor.rate = cursor.rate or RateState()
    return _join(cursor.rate, rate, increase, span)


def mean(cursor: Cursor, time: int, total: float, count: float, start: int | None) -> float | Skip:
    """The mean of the values that a histogram has taken in since its last point."""
    state = cursor.mean = cursor.mean or MeanState()
    last, state.last = state.last, (time, total, count)
    if last is None or time < last[0]:
        return FIRST_SAMPLE
    then, previous_total, previous_count = last
    state.restarted = start is not None and start > then
    if start is None or not then < start < time:
        if count >= previous_count:
            if previous_total > 0 and not total:
                state.last = last  # The sum alone has strayed. The next mean covers these events.
                return DOUBTFUL_FALL
            total, count = total - previous_total, count - previous_count
        elif count >= SLIGHT_FALL * previous_count:
            return _SHORT_INTERVAL
    if time > then:
        state.rate = count / ((time - then) / 1000)
    return total / count if count > 0 else NO_EVENTS


def _join(state: RateState, rate: float, increase: float, span: int) -> float | Skip:
    joined = state.held_increase + increase, state.held_span + span
    if _SHORT * joined[1] < state.usual_span:
        state.held_increase, state.held_span = joined
        return _SHORT_INTERVAL
    if state.held_span or state.held_increase:
        increase, span = joined
        rate = increase / (span / 1000)
        state.held_increase, state.held_span = 0.0, 0
    if _alike(span, state.last_span, span):
        state.usual_span = span
    state.last_span = span
    return rate


def _alternates(state: RateState, time: int) -> bool:
    """Note a sample, and say whether it ends the shorter of two gaps that take turns.

    Two scrapers of one target give that pattern. A rate between them has their clocks' error in it.
    """
    gap, (last, second, third) = time - state.sample_time, state.gaps
    state.sample_time, state.gaps = time, (gap, last, second)
    period = gap + last
    if gap >= last or period > _LONGEST_SCRAPE or not second or _alike(gap, last, period):
        return False
    # Early on, one missed scrape would look the same, but for the gap's being just half the last.
    return _alike(gap, second, period) and (
        _alike(last, third, period) if third else 2 * gap < last
    )


def _alike(one: int, other: int, period: int) -> bool:
    return 10 * abs(one - other) <= period
