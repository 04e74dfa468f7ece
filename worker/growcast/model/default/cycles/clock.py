"""The sampling step, inferred from the timestamps."""

from typing import Annotated

from growcast.model.arrays import Floats
from growcast.model.compiled import inner
from growcast.model.default.numerics import clip, median, push

SECOND = 1000
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR
WEEK = 7 * DAY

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
    holiday: float
    """1 on a public holiday."""
    step: float
    """Milliseconds between observations. A second until two timestamps have differed."""
    gap: float
    """How many steps the last spacing spanned. After a gap it halves each step, down to 1."""
    age: float
    """Milliseconds of data seen, gaps left out."""
    spacings: Annotated[Floats, 15]
    count: float
    """How many of the spacings are set."""


@inner
def tick(clock: Clock, time: float, first: bool) -> None:
    """Note an observation's time."""
    if first:
        clock.start, clock.step = time, SECOND
    spacing = time - clock.start - clock.time
    clock.time = time - clock.start
    clock.local = time
    if spacing > 0:
        push(clock.spacings, spacing)
        clock.count = min(clock.count + 1, len(clock.spacings))
        if spacing != clock.step:
            clock.step = _without_jitter(median(clock.spacings[: int(clock.count)]))
    if not first:
        clock.age += clock.step
    clock.gap = clip(spacing / clock.step, max(clock.gap / 2, 1.0), _LONGEST_GAP)


@inner
def _without_jitter(step: float) -> float:
    for usual in _USUAL_STEPS:
        if abs(step - usual) <= _JITTER * usual:
            return float(usual)
    return step
