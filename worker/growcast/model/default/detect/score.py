"""A value's score: the most unusual of its statistics, as a multiple of that one's limit."""

from typing import NamedTuple

from growcast.model.compiled import inner
from growcast.model.default.detect.limits import Limits, limit_of
from growcast.model.default.detect.statistics import (
    ABSENCE,
    DEPARTURE,
    DRIFT,
    FALL,
    RECORD,
    RISE,
    SHIFT,
    STILLNESS,
    VARIANCE,
    Statistics,
    absence,
    stillness,
    surprise,
)
from growcast.model.default.detect.tolerance import Tolerance
from growcast.model.default.normal.normal import Expectation, Normal, Sample
from growcast.model.default.time.clock import Clock
from growcast.model.detector_constants import MAX_SCORE


class Verdict(NamedTuple):
    score: float
    statistic: int
    """The one that gave it."""
    size: float
    """How far above normal that shows the series to be; negative below it."""
    variance: float
    absence: float
    """The scores of those two."""


@inner
def score(
    statistics: Statistics,
    limits: Limits,
    normal: Normal,
    clock: Clock,
    expected: Expectation,
    sample: Sample,
    tolerance: Tolerance,
) -> Verdict:
    """Of the statistics that are over their limits, the first gives the evidence."""
    values, noise, root = statistics.values, normal.noise.size, tolerance.root
    departure, changed = sample.departure, normal.change.end > 0

    error, limit = max(values[RISE], values[FALL]), tolerance.error
    if 2 * max(statistics.jump, statistics.jumps[0]) > error:  # A jump that never came is none.
        limit = max(limit, tolerance.jump)
    if sample.after_gap:
        wander = limits.median_departure * root + tolerance.leeway
        limit += wander if expected.known else limit * clock.gap
    best, which, size = error / limit, RISE, surprise(departure, statistics.offset)

    # A statistic of the level counts only while the present value bears it out.
    for statistic, level in (
        (DEPARTURE, departure),
        (SHIFT, statistics.median),
        (DRIFT, statistics.drift),
        (RECORD, 0.0 if changed else values[RECORD]),
    ):
        if expected.known and level and departure / level > 0.5:
            limit = _limit(limits, statistic, noise, tolerance)
            limit = tolerance.departure / root if statistic == DEPARTURE else limit
            one = values[statistic] / (limit + tolerance.leeway / root)
            if one > best <= 1:
                which, size = statistic, level
            best = max(best, one)
    if tolerance.habit:
        best = min(best, abs(departure) / tolerance.habit)

    # While a change is remembered, the last weeks do not say how much the series should move.
    variance = values[VARIANCE] / _limit(limits, VARIANCE, noise, tolerance)
    still = 0.0 if changed else stillness(statistics) / limit_of(limits, STILLNESS, 1.0)
    absent = 0.0 if changed else absence(statistics) / limit_of(limits, ABSENCE, 1.0)
    for statistic, one in (
        (VARIANCE, variance * (error > tolerance.near)),
        (STILLNESS, still),
        (ABSENCE, absent),
    ):
        if one > best <= 1:
            best, which = one, statistic
    return Verdict(0.0 if sample.stray else min(best, MAX_SCORE), which, size, variance, absent)


@inner
def _limit(limits: Limits, statistic: int, noise: float, tolerance: Tolerance) -> float:
    return max(limit_of(limits, statistic, noise) * tolerance.youth, tolerance.rounding)
