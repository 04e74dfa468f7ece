"""How far off one value may be: the limits, adapted to this hour and to the series' age."""

import math
from typing import NamedTuple

from growcast.model.compiled import inner
from growcast.model.default.detect.limits import Limits, limit_of
from growcast.model.default.detect.statistics import DEPARTURE, FALL, RELATIVE_ERROR, RISE
from growcast.model.default.normal.baseline import leeway_of, unseen, value_of
from growcast.model.default.normal.normal import Expectation, Normal
from growcast.model.default.numerics import HUGE, TINY, clip
from growcast.model.default.time.clock import Clock
from growcast.model.detector_constants import (
    HABIT,
    NEAR,
    NIGHT,
    NOON,
    PRECISION,
    RESOLUTION,
    SIZES,
    STANDS_OUT,
    YOUTH,
)


class Tolerance(NamedTuple):
    """Sizes count in the frame's unit."""

    error: float
    departure: float
    """The limits on the forecast's error, and on two values running."""
    near: float
    """A value that is no further than this from normal is plainly not off."""
    usual: float
    """Ordinary values are no further than this."""
    learned: float
    """A value is learned as at most this far off."""
    jump: float
    habit: float
    """Errors and departures up to these sizes recur at this hour, and not at others; or 0."""
    relearn: float
    """The day's profile takes a value whole from this far off, if most days depart from it."""
    leeway: float
    """How far the level may be from normal for being new or for growing."""
    youth: float
    """The factor by which a young series' limits are wider."""
    root: float
    """That of the noise factor."""
    rounding: float


@inner
def tolerance_of(
    limits: Limits, normal: Normal, clock: Clock, expected: Expectation, forecast: float, rose: bool
) -> Tolerance:
    """`rose` says that the value is above its `forecast`."""
    baseline, frame, noise = normal.baseline, normal.baseline.frame, normal.noise.size
    rounding = PRECISION * abs(forecast) + RESOLUTION * abs(frame.gain * expected.shapes.usual)
    rounding, root = max(rounding / frame.unit, TINY), math.sqrt(expected.factor)
    youth = _youth(limits, normal, clock, value_of(frame, expected.shapes.usual), forecast)
    error = _error_limit(limits, expected.factor, noise, rose)
    departure = max(limit_of(limits, DEPARTURE, noise), limits.median_error) * root
    near = max(NEAR * min(error, departure), rounding)

    # What recurs is a habit of this hour only if the series does not do as much at any other.
    least = max(STANDS_OUT * limits.median_error, SIZES * noise, rounding)
    jumps, daily = baseline.jump > least, baseline.departure
    least = max(least, STANDS_OUT * limits.median_departure)
    habit = max(daily, jumps * baseline.second_departure)
    habit = HABIT * habit * (habit > least)

    leeway = min(leeway_of(baseline) / frame.unit, HUGE)
    return Tolerance(
        error=clip(error * youth, rounding, HUGE),
        departure=clip(departure * youth, rounding, HUGE),
        near=near,
        usual=max(SIZES * noise * expected.factor / 2, limits.median_departure * root, rounding),
        learned=max(near, departure / 2),
        jump=HABIT * baseline.jump * jumps,
        habit=habit,
        relearn=2 * near if daily > least else math.inf,
        leeway=leeway,
        youth=youth,
        root=root,
        rounding=rounding,
    )


@inner
def nearness(tolerance: Tolerance) -> float:
    """How near to normal a value must be to show no trouble."""
    return max(tolerance.near, tolerance.habit) + tolerance.leeway / 2


@inner
def _error_limit(limits: Limits, factor: float, noise: float, rose: bool) -> float:
    # Each side has its own limit, but a series that jumps one way is allowed more the other way.
    widest = max(limits.limit[RISE], limits.limit[FALL])
    limit = math.sqrt(limits.limit[RISE if rose else FALL]) * math.sqrt(widest)
    relative = limits.limit[RELATIVE_ERROR] * factor
    return max(clip(limit, NOON * relative, NIGHT * relative), SIZES * noise * factor)


@inner
def _youth(limits: Limits, normal: Normal, clock: Clock, usual: float, forecast: float) -> float:
    """On a weekday that is new, a series that is never negative may also be noisier if busier."""
    hours = (clock.age - limits.start) / normal.baseline.hours.width
    busier = forecast / usual if normal.least and usual > 0 else 1.0
    return (1 + YOUTH / (hours + 2)) * clip(busier, 1.0, 1 + unseen(normal.baseline))
