"""The trend within a cycle: lines fitted over several spans, for a leak that began today."""

import math
from typing import Annotated, NamedTuple

from growcast.model.arrays import Floats
from growcast.model.compiled import inner
from growcast.model.default.numerics import HUGE, TINY

_MEMORIES = (12.0, 96.0, 768.0, 6144.0)
"""In steps."""
_LINES = len(_MEMORIES)
_LEAST_VALUES = 8
_STRAIGHT = 4.0
"""A line is straight once it spreads the values by so many mean errors. That is an R² of 0.9, which
a single jump never reaches."""


class Lines:
    """Least squares with exponential forgetting. Times are in steps."""

    count: float
    mean: Annotated[Floats, _LINES]
    lag: Annotated[Floats, _LINES]
    """How long ago the mean time is."""
    variance: Annotated[Floats, _LINES]
    covariance: Annotated[Floats, _LINES]
    error: Annotated[Floats, _LINES]
    held: Annotated[Floats, _LINES]
    """For how long each has been straight."""


class Line(NamedTuple):
    level: float
    slope: float
    """A step."""
    span: float
    """How many steps it has held."""
    straight: bool


@inner
def learn_lines(lines: Lines, steps: float, value: float) -> None:
    """Take in a value that came so many steps after the last. A count of 0 starts anew."""
    lines.count += 1
    for i in range(_LINES):
        age, change = lines.lag[i] + steps, value - lines.mean[i]
        if lines.count == 1 or not abs(age * change) < HUGE:
            lines.mean[i] = value
            lines.held[i] = 0.0
            lines.lag[i] = lines.variance[i] = lines.covariance[i] = lines.error[i] = 0.0
            continue
        rate = 1 / min(lines.count, _MEMORIES[i])
        error = min(abs(change - _slope(lines, i) * age), HUGE)
        lines.error[i] += rate * (error - lines.error[i])
        lines.mean[i] += rate * change
        lines.lag[i] = (1 - rate) * age
        lines.variance[i] = (1 - rate) * (lines.variance[i] + rate * age * age)
        lines.covariance[i] = (1 - rate) * (lines.covariance[i] + rate * age * change)
        lines.held[i] = lines.held[i] + steps if _straightness(lines, i) > _STRAIGHT else 0.0


@inner
def best_line(lines: Lines) -> Line:
    """The straightest, a longer one being preferred. If none is straight, one of middle length."""
    best, most = 1, 0.0
    for i in range(_LINES if lines.count >= _LEAST_VALUES else 0):
        straightness = min(_straightness(lines, i), 10 * _STRAIGHT)
        if straightness > max(_STRAIGHT, most / 2):
            best, most = i, max(straightness, most)
    slope = _slope(lines, best)
    span = max(3 * math.sqrt(lines.variance[best]), lines.held[best])
    return Line(lines.mean[best] + slope * lines.lag[best], slope, span, most > 0)


@inner
def _straightness(lines: Lines, i: int) -> float:
    spread = abs(_slope(lines, i)) * math.sqrt(lines.variance[i])
    return float(spread / max(lines.error[i], TINY))


@inner
def _slope(lines: Lines, i: int) -> float:
    return float(lines.covariance[i] / lines.variance[i]) if lines.variance[i] > 0.01 else 0.0
