"""A profile over a day or a week: a ring of knots, with straight lines between them.

It is read and taught by time, not by count, so gaps and jitter cannot shift its phase. A series
that is sampled less often than the knots uses fewer of them.
"""

import math

from growcast.model.arrays import Floats
from growcast.model.compiled import inner
from growcast.model.default.cycles.clock import WEEK, Clock, now
from growcast.model.default.numerics import HUGE, clip

_STRIDES = (2, 3, 4, 6, 12, 24, 48)
"""Each divides the number of knots in every profile."""


@inner
def _locate(knots: int, period: int, time: float, step: float) -> tuple[int, int, float, float]:
    """The knots before and after a time, the share of the latter, and the steps between them."""
    stride = 1
    for wider in _STRIDES:
        if wider * period <= step * knots:
            stride = wider
    spacing = stride * period / knots
    place = clip(time - math.floor(time / period) * period, 0.0, period - 1.0) / spacing
    before = int(place) * stride
    after = before + stride if before + stride < knots else 0
    return before, after, place - int(place), max(spacing / step, 1.0)


@inner
def _time(clock: Clock, period: int) -> float:
    return now(clock).weekly if period == WEEK else now(clock).local


@inner
def read_profile(profile: Floats, period: int, clock: Clock, ahead: int) -> float:
    """The profile so many steps after the clock's time."""
    if clock.step >= period:
        return 0.0
    time = _time(clock, period) + ahead * clock.step
    before, after, share, _ = _locate(len(profile), period, time, clock.step)
    return float(profile[before] + share * (profile[after] - profile[before]))


@inner
def teach_profile(profile: Floats, period: int, clock: Clock, error: float, rate: float) -> None:
    """Correct the profile at the clock's time. `rate` is for a cycle, however many steps it has."""
    if clock.step >= period:
        return
    before, after, share, steps = _locate(len(profile), period, _time(clock, period), clock.step)
    change = error * min(rate / steps, 1.0)
    profile[before] = clip(profile[before] + change * (1 - share), -HUGE, HUGE)
    profile[after] = clip(profile[after] + change * share, -HUGE, HUGE)
