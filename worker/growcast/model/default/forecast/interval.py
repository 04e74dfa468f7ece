"""Prediction intervals: the size that an error should have, times a tracked quantile on each side.

The size follows the last few errors, the last hundred, and the time of day. Each quantile rises
on a miss and sinks otherwise, in the ratio that makes misses as rare as the coverage asks,
whatever the errors' distribution.
"""

from typing import Annotated

from growcast.model.arrays import Cells
from growcast.model.compiled import inner
from growcast.model.default.forecast.ceiling import ceiling_of
from growcast.model.default.forecast.history import History, floor_of
from growcast.model.default.normal.profile import Place, locate, read_profile, teach_profile
from growcast.model.default.numerics import HUGE, clip, track_size
from growcast.model.default.time.calendar import DAY
from growcast.model.default.time.clock import Clock, Instant, now

_SLOW_RATE = 0.01
_FAST_RATE = 0.4
_FAST_CAP = 50.0
_FAST_SHARE = 0.35
_HOUR_RATE = 0.05
_HOUR_CAP = 4.0
_QUANTILE_RATE = 0.04
_LEAST_SIZE = 0.001
"""As a part of the series' scale, so that a long silence does not shrink the size to nothing."""


class Interval:
    slow: float
    fast: float
    below: float
    """How far the lower side reaches, as a multiple of what normal errors would need."""
    above: float
    hours: Annotated[Cells, 48]
    """A daily profile of the size, as a multiple of `slow`, less 1."""


@inner
def _place(interval: Interval, clock: Clock, instant: Instant) -> Place:
    return locate(len(interval.hours), DAY, instant.local, clock.step)


@inner
def _hour_factor(interval: Interval, place: Place) -> float:
    return max(1 + read_profile(interval.hours, place), 0.1)


@inner
def learn_size(interval: Interval, clock: Clock, error: float, scale: float) -> None:
    place = _place(interval, clock, now(clock))
    factor, newest = _hour_factor(interval, place), clock.step / clock.age
    slow = track_size(interval.slow, abs(error), max(_SLOW_RATE, newest))
    interval.slow = max(slow, _LEAST_SIZE * scale)
    seen = min(abs(error) / interval.slow, _HOUR_CAP * factor)
    teach_profile(interval.hours, place, seen - factor, _HOUR_RATE)
    seen = min(abs(error) / factor, _FAST_CAP * max(interval.slow, interval.fast), HUGE)
    interval.fast += max(_FAST_RATE, newest) * (seen - interval.fast)


@inner
def learn_quantiles(interval: Interval, under: bool, over: bool, coverage: float) -> None:
    """Learn from whether the value fell under or over its interval."""
    tail = (1 - coverage) / 2
    interval.below = clip(interval.below * (1 + _QUANTILE_RATE * (under - tail)), 0.01, 1e4)
    interval.above = clip(interval.above * (1 + _QUANTILE_RATE * (over - tail)), 0.01, 1e4)


@inner
def bounds(
    interval: Interval,
    history: History,
    clock: Clock,
    instant: Instant,
    forecast: float,
    reach: float,
) -> tuple[float, float]:
    """The interval round a forecast. `reach` is its half for normal errors, in one-step sizes."""
    size = interval.slow + _FAST_SHARE * (interval.fast - interval.slow)
    half = min(reach * size * _hour_factor(interval, _place(interval, clock, instant)), HUGE)
    lower = clip(forecast - half * interval.below, floor_of(history), forecast)
    upper = min(forecast + half * interval.above, ceiling_of(history.ceiling))
    return lower, max(upper, forecast)
