"""A series' time: its step, inferred from the timestamps, and its place in the calendar."""

from typing import Annotated, NamedTuple

from growcast.model.arrays import Floats
from growcast.model.compiled import inner
from growcast.model.default.numerics import clip, median, push
from growcast.model.default.time.calendar import (
    HOUR,
    MINUTE,
    MONTH,
    SECOND,
    is_holiday,
    local_time,
)
from growcast.model.default.time.schedule import Schedule, learn_schedule, time_after

_USUAL_STEPS = (
    *(count * unit for unit in (SECOND, MINUTE) for count in (1, 2, 5, 10, 15, 20, 30)),
    *(count * HOUR for count in (1, 2, 3, 4, 6, 12, 24, 168)),
)
_JITTER = 0.08
"""A step within this part of a usual one is taken for it."""
_LONGEST_GAP = 300.0


class Clock:
    start: float
    time: float
    """Milliseconds since the start."""
    local: float
    """Epoch milliseconds, as the clock on the wall shows them where the series is."""
    weekly: float
    """The same, but on a holiday moved to the end of that weekend."""
    holiday: float
    """1 on a public holiday."""
    offset: float
    """How far `local` is ahead of UTC."""
    start_offset: float
    """The same at the start. A new `timezone` moves it, so that the profiles stay in place."""
    step: float
    """Milliseconds between observations. A second until two timestamps have differed."""
    gap: float
    """How many steps the last spacing spanned. After a gap it halves each step, down to 1."""
    age: float
    """Milliseconds of data seen, gaps left out."""
    spacings: Annotated[Floats, 15]
    count: float
    """How many of the spacings are set."""
    schedule: Schedule


class Instant(NamedTuple):
    """A time as the cycles take it, in milliseconds since the series' start."""

    time: float
    local: float
    weekly: float


@inner
def tick(clock: Clock, calendar: Floats, time: float, first: bool) -> None:
    """Note an observation's time."""
    if first:
        clock.start, clock.step = time, SECOND
    before = clock.start + clock.time
    spacing = time - before
    clock.start_offset += local_time(calendar, before)[0] - before - clock.offset
    clock.time = time - clock.start
    clock.local, clock.weekly = local_time(calendar, time)
    clock.offset, clock.holiday = clock.local - time, is_holiday(calendar, time)
    if spacing > 0:
        push(clock.spacings, spacing)
        clock.count = min(clock.count + 1, len(clock.spacings))
        if spacing != clock.step:
            clock.step = _without_jitter(median(clock.spacings[: int(clock.count)], clock.step))
        learn_schedule(clock.schedule, calendar, before, time, clock.step)
        if clock.schedule.day_of_month:
            clock.step = round(clock.step / MONTH) * MONTH
    due = max(next_time(clock, calendar, before) - before, clock.step)
    if not first:
        clock.age += due if spacing >= due > 2 * clock.step else clock.step
    clock.gap = clip(1 + (spacing - due) / clock.step, max(clock.gap / 2, 1.0), _LONGEST_GAP)


@inner
def next_time(clock: Clock, calendar: Floats, time: float) -> float:
    """When the value after one at `time` is due, both in epoch milliseconds."""
    return time_after(clock.schedule, calendar, time, clock.step)


@inner
def instant_at(clock: Clock, calendar: Floats, time: float) -> Instant:
    local, weekly = local_time(calendar, time)
    origin = clock.start + clock.start_offset
    return Instant(time - clock.start, local - origin, weekly - origin)


@inner
def now(clock: Clock) -> Instant:
    origin = clock.start + clock.start_offset
    return Instant(clock.time, clock.local - origin, clock.weekly - origin)


@inner
def _without_jitter(step: float) -> float:
    for usual in _USUAL_STEPS:
        if abs(step - usual) <= _JITTER * usual:
            return float(usual)
    return step
