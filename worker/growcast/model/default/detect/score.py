"""A value's score: the most unusual of its signs, as a multiple of that sign's limit."""

import math
from typing import NamedTuple

from growcast.model.compiled import inner
from growcast.model.default.detect.limits import Limits, limit_of
from growcast.model.default.detect.signs import (
    BIAS,
    ERROR,
    FALL,
    NOISE,
    PEAK,
    RISE,
    SEASONAL_ERROR,
    STILLNESS,
    Signs,
)
from growcast.model.default.numerics import TINY, clip

MAX_SCORE = 1e6

_LEAST_SIZES = 6.2
"""The limit on errors is at least so many times their mean size: 5 deviations of normal noise."""
_NOISE_FLOOR, _BIAS_FLOOR, _SHIFT_FLOOR = 0.25, 0.4, 0.8
"""The least limits of these signs, as parts of the limit on errors."""
_MEDIAN_PEAKS = 2.5
"""For a shift that is taken as at most so many median peaks, lest spikes hide a shift."""
_FIRST_MORNING = 3.0
"""At an hour not yet seen, errors may grow with a series that is never negative, by up to this."""
_FIRST_WEEK = 2.0
"""Until a kind of day has been seen, a shift must be so many times as large."""
_LEAST_STILLNESS = math.log(9)
_REACH_ERRORS, _REACH_SHIFTS = 0.4, 3.0
"""In limits on errors, and in median peaks of a shift."""


class Conditions(NamedTuple):
    """What the limits depend on, beside the signs' past."""

    spread: float
    """How noisy this time of day is, beside the others."""
    size: float
    """The mean size of an error at this time of day."""
    rounding: float
    """A difference this small may be only that."""
    gap: float
    expected: float
    """The value's forecast."""
    knows_day: bool
    knows_week: bool
    on_probation: bool


class Scores(NamedTuple):
    sudden: float
    gradual: float
    noise: float
    stillness: float


@inner
def error_limit(limits: Limits, spread: float) -> float:
    return float(min(limits.limit[ERROR], limits.limit[SEASONAL_ERROR] * spread))


@inner
def reach_of(limits: Limits, spread: float) -> float:
    """How far outside the normal range a value can be before it is clearly off."""
    shift = max(limits.median[RISE], limits.median[FALL]) * math.sqrt(spread)
    return float(max(_REACH_ERRORS * error_limit(limits, spread), _REACH_SHIFTS * shift))


@inner
def score_signs(signs: Signs, limits: Limits, conditions: Conditions) -> Scores:
    now, spread = signs.now, conditions.spread
    rounding = max(conditions.rounding, TINY)
    limit = min(limit_of(limits, ERROR), limit_of(limits, SEASONAL_ERROR) * spread)
    least_limit = _LEAST_SIZES * conditions.size
    limit = max(limit, least_limit)
    if conditions.gap > 1.5:
        # The error is then a distance from the baseline, which is less exact than a forecast.
        limit = (
            max(limit, 2 * reach_of(limits, spread))
            if conditions.knows_day
            else limit * conditions.gap
        )
    sudden = now[ERROR] / max(limit, rounding)
    sudden = max(sudden, now[BIAS] / max(limit_of(limits, BIAS), _BIAS_FLOOR * limit, rounding))

    gradual = 0.0
    if conditions.knows_day:
        unit = min(error_limit(limits, spread), _MEDIAN_PEAKS * limits.median[ERROR])
        unit = max(unit, _SHIFT_FLOOR * least_limit)
        least = max(rounding, signs.change_size / 10)
        root = math.sqrt(spread)
        rise = now[RISE] / max(limit_of(limits, RISE), _SHIFT_FLOOR * unit / root, least)
        fall = now[FALL] / max(limit_of(limits, FALL), _SHIFT_FLOOR * unit / root, least)
        gradual = max(rise, fall) / (1.0 if conditions.knows_week else _FIRST_WEEK)
        if signs.distance > 0 and not conditions.on_probation:
            peak = now[PEAK] / max(limit_of(limits, PEAK), _SHIFT_FLOOR * unit, least)
            # Most days come close to the highest yet, and that is not close to trouble.
            gradual = max(gradual, peak * min(peak, 1.0) ** 4)

    noise = now[NOISE] / max(limit_of(limits, NOISE), _NOISE_FLOOR * limit, rounding)
    stillness = now[STILLNESS] / max(limit_of(limits, STILLNESS), _LEAST_STILLNESS)
    busier = 1.0
    if signs.least and not conditions.knows_day:
        busier = clip(conditions.expected / max(signs.mean, TINY), 1.0, _FIRST_MORNING)
    return Scores(
        min(sudden / busier, MAX_SCORE),
        min(gradual, MAX_SCORE),
        min(noise / busier, MAX_SCORE),
        stillness * signs.moved,
    )
