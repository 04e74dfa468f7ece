"""A value's score: the most unusual of its signs, as a multiple of that sign's limit."""

import math
from typing import NamedTuple

from growcast.model.compiled import inner
from growcast.model.default.detect.limits import Limits, limit_of
from growcast.model.default.detect.signs import (
    ERROR,
    FALL,
    NOISE,
    PEAK,
    RISE,
    SEASONAL_ERROR,
    STILLNESS,
    Signs,
)
from growcast.model.default.numerics import TINY

MAX_SCORE = 1e6

_RISE_FLOOR, _FALL_FLOOR, _PEAK_FLOOR = 0.9, 0.5, 0.5
"""As parts of the error's limit. A rise is more often harmless than a fall."""
_FIRST_WEEK = 2.0
"""Until a time of the week has been seen, a shift must be so many times as large."""
_LEAST_STILLNESS = math.log(9)
_REACH_ERRORS, _REACH_SHIFTS = 0.4, 3.0


class Setting(NamedTuple):
    """What the limits depend on, beside the signs' past."""

    spread: float
    """The size of an error at this time of day, over that at any time."""
    rounding: float
    """A difference this small may be only that."""
    gap: float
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
def score_signs(signs: Signs, limits: Limits, setting: Setting) -> Scores:
    now, spread = signs.now, setting.spread
    rounding = max(setting.rounding, TINY)
    limit = min(limit_of(limits, ERROR), limit_of(limits, SEASONAL_ERROR) * spread)
    if setting.gap > 1.5:
        # The error is then a distance from the baseline, which is less exact than a forecast.
        limit = (
            max(limit, 2 * reach_of(limits, spread)) if setting.knows_day else limit * setting.gap
        )
    sudden = now[ERROR] / max(limit, rounding)

    gradual = 0.0
    if setting.knows_day:
        unit, least = error_limit(limits, spread), max(rounding, signs.change_size / 10)
        root = math.sqrt(spread)
        rise = now[RISE] / max(limit_of(limits, RISE), _RISE_FLOOR * unit / root, least)
        fall = now[FALL] / max(limit_of(limits, FALL), _FALL_FLOOR * unit / root, least)
        gradual = max(rise, fall) / (1.0 if setting.knows_week else _FIRST_WEEK)
        if signs.distance > 0 and not setting.on_probation:
            peak = now[PEAK] / max(limit_of(limits, PEAK), _PEAK_FLOOR * unit, least)
            gradual = max(gradual, peak)

    noise = now[NOISE] / max(limit_of(limits, NOISE), rounding)
    stillness = now[STILLNESS] / max(limit_of(limits, STILLNESS), _LEAST_STILLNESS)
    return Scores(
        min(sudden, MAX_SCORE),
        min(gradual, MAX_SCORE),
        min(noise, MAX_SCORE),
        stillness * signs.moved,
    )
