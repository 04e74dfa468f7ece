"""The signs of trouble. Each is a number that is large when a series is odd."""

import math
from typing import Annotated, NamedTuple

from growcast.model.arrays import Floats
from growcast.model.compiled import inner
from growcast.model.default.numerics import HUGE, TINY, clip, track_size

SIGNS = 8
ERROR, SEASONAL_ERROR, RISE, FALL, PEAK, NOISE, STILLNESS, BIAS = range(SIGNS)

_EXPLAINED = 3.0
"""An error of this many times the value's distance from normal is the forecast's fault."""
_BIAS_RATE = 0.25
_MEAN_RATE = 0.002
_NOISE_RATE = 0.03
_ERROR_CAP = 2.0
"""In median hourly peaks, so that one spike is neither bias nor noise."""
_CHANGE_RATE = 0.01
_MOTION_RATE = 0.15
_MOTION_CAP = 3.0
_MOVING = 0.5


class Reading(NamedTuple):
    """A value as it arrived, before anything learned from it."""

    step: float
    value: float
    change: float
    """From the value before."""
    error: float
    """The value less its forecast."""


class Signs:
    now: Annotated[Floats, SIGNS]
    distance: float
    """The last value's from the normal range."""
    bias: float
    change: float
    change_size: float
    """The usual size of a change, among the steps that bring one."""
    motion: float
    """The size of the last few changes, as a part of that."""
    moved: float
    """1 if the series has moved as usual since it was last accepted as flat."""
    mean: float
    """Of the last few hundred ordinary values."""
    least: float
    """The least value above 0, and at most 1. It is 0 once a value has been negative."""
    nonzero: float
    """Values in a row that were above 0."""


@inner
def measure(
    signs: Signs,
    reading: Reading,
    distance: float,
    spread: float,
    typical: float,
    unforeseeable: bool,
) -> None:
    """`typical` is the median hourly peak error. A value after a gap is `unforeseeable`."""
    now, error = signs.now, min(abs(reading.error), HUGE)

    # A spike or a drop, unless the value is where it should be.
    if unforeseeable or error > _EXPLAINED * abs(distance):
        error = min(error, abs(distance))
    now[ERROR], now[SEASONAL_ERROR] = error, error / spread

    # Errors that keep to one side, as after a small step.
    bounded = min(error, _ERROR_CAP * typical)
    signs.bias += _BIAS_RATE * (math.copysign(bounded, reading.error) - signs.bias)
    now[BIAS] = abs(signs.bias)

    # Two values running on one side of normal, however gently they got there.
    distance /= math.sqrt(spread)
    now[RISE] = max(min(distance, signs.distance), 0.0)
    now[FALL] = max(-max(distance, signs.distance), 0.0)
    signs.distance = distance

    # A new height.
    now[PEAK] = max(reading.value - signs.mean, 0.0)

    # More variance, or less, down to a flat line.
    now[NOISE] += _NOISE_RATE * (bounded - now[NOISE])
    change = reading.change
    if not 100 * abs(change - signs.change) < abs(change):  # A straight line fills a gap.
        motion = abs(change) / max(signs.change_size * min(spread, 1.0), TINY)
        signs.motion += _MOTION_RATE * (clip(motion, 1e-9, _MOTION_CAP) - signs.motion)
    signs.change, signs.moved = change, max(signs.moved, signs.motion > _MOVING)
    now[STILLNESS] = -math.log(clip(signs.motion, 1e-9, 1.0))


@inner
def is_stray_event(signs: Signs, value: float) -> bool:
    """Whether a count that is mostly 0 has counted one or two, for under three steps."""
    signs.nonzero = signs.nonzero + 1 if value > 0 else 0.0
    least = signs.least
    signs.least = min(least, max(value, 0.0)) if value else least
    return 2 * signs.mean < least and 0 <= value <= 2 * least and signs.nonzero < 3


@inner
def learn_signs(signs: Signs, reading: Reading, steps: float) -> None:
    """Learn from an ordinary value, of which there have been so many."""
    signs.mean += max(_MEAN_RATE, 1 / steps) * (reading.value - signs.mean)
    if reading.change:
        rate = max(_CHANGE_RATE, 1 / steps)
        signs.change_size = track_size(signs.change_size, abs(reading.change), rate)


@inner
def forget_trouble(signs: Signs, typical_noise: float) -> None:
    """Clear the signs that remember, so that trouble which is over does not begin again."""
    signs.now[NOISE] = min(signs.now[NOISE], typical_noise / 2)
    signs.distance = signs.bias = signs.moved = 0.0
