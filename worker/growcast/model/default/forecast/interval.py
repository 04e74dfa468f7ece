"""The next step's band is sized by the last few errors, the last hundred, and the time of day."""

from typing import Annotated

from growcast.model.arrays import Cells
from growcast.model.compiled import inner
from growcast.model.default.band import Quantiles
from growcast.model.default.normal.profile import locate, read_factor, teach_factor
from growcast.model.default.numerics import HUGE, track_size
from growcast.model.default.time.calendar import DAY
from growcast.model.default.time.clock import Clock, Instant, now

_SLOW_RATE = 0.01
_FAST_RATE = 0.4
_FAST_CAP = 50.0
_FAST_SHARE = 0.35
_HOUR_RATE = 0.05
_LEAST_SIZE = 0.001
"""As a part of the series' scale, so that a long silence does not shrink the size to nothing."""


class Interval(Quantiles):
    slow: float
    fast: float
    hours: Annotated[Cells, 48]
    """A daily profile of factors on `slow`."""


@inner
def learn_size(interval: Interval, clock: Clock, error: float, scale: float) -> None:
    place = locate(len(interval.hours), DAY, now(clock).local, clock.step)
    factor, newest = read_factor(interval.hours, place), clock.step / clock.age
    slow = track_size(interval.slow, abs(error), max(_SLOW_RATE, newest))
    interval.slow = max(slow, _LEAST_SIZE * scale)
    teach_factor(interval.hours, place, abs(error) / interval.slow, _HOUR_RATE)
    seen = min(abs(error) / factor, _FAST_CAP * max(interval.slow, interval.fast), HUGE)
    interval.fast += max(_FAST_RATE, newest) * (seen - interval.fast)


@inner
def half_width(interval: Interval, clock: Clock, instant: Instant, normal_quantile: float) -> float:
    """That of the band, if the errors were normal."""
    size = interval.slow + _FAST_SHARE * (interval.fast - interval.slow)
    place = locate(len(interval.hours), DAY, instant.local, clock.step)
    return min(normal_quantile * size * read_factor(interval.hours, place), HUGE)
