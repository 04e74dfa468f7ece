"""The statistics: numbers that are large when a series is odd. Sizes count in the frame's unit."""

import math
from typing import Annotated

from growcast.model.arrays import Floats
from growcast.model.compiled import inner
from growcast.model.default.normal.hours import Hours, due_jump, last_jump, least_jump
from growcast.model.default.normal.normal import Sample
from growcast.model.default.numerics import HUGE, TINY, clip, fill, median, push, span
from growcast.model.default.time.calendar import DAY, HOUR
from growcast.model.detector_constants import (
    CALM_STEPS,
    DRIFT_RATE,
    EXPLAINED,
    MOTION_RATE,
    QUIET_HOURS,
    RESOLUTION,
    RULES,
    RUN,
    SLOW_RATE,
    SLOWEST_RATE,
    STRAIGHT,
    WINDOW,
)

STATISTICS = len(RULES)
RISE, FALL, RELATIVE_ERROR, DEPARTURE, SHIFT, DRIFT, RECORD, VARIANCE, STILLNESS, ABSENCE = range(
    STATISTICS
)


class Statistics:
    values: Annotated[Floats, STATISTICS]
    departure: float
    """The last one, and `departures` the last few that no habit excused, newest first."""
    departures: Annotated[Floats, WINDOW]
    median: float
    offset: float
    """A running mean of that median: how far from normal the series has lately been."""
    ordinary_offset: float
    """The same when the series was last ordinary."""
    drift: float
    doubt: float
    """For so many more steps, the forecasts may still be misled by trouble."""
    height: float
    """The mean height of the last day's ordinary values above the level."""
    change: float
    straight: float
    """Values in a row that lay on a straight line, as they do where a gap was filled in."""
    motion: float
    """The mean size of the last few changes."""
    jump: float
    """The largest change in this hour, and `jumps` in the last ones. `HUGE` is not known."""
    jumps: Annotated[Floats, QUIET_HOURS]
    least_jump: float
    """That which each of those hours had, and this one has in most weeks."""
    due_jump: float
    last_jump: float
    """That which those hours should have had, and that which they had the last time."""


@inner
def begin_hour(statistics: Statistics, hours: Hours, hour: int, work: Floats) -> None:
    push(statistics.jumps, statistics.jump)
    statistics.jump = 0.0
    statistics.least_jump = min(span(statistics.jumps)[0], least_jump(hours, hour, work))
    statistics.due_jump = statistics.last_jump = HUGE if hours.width == HOUR else 0.0
    # A jump that the inner hours have near them cannot be missing only for being early or late.
    for inner_hour in range(hour - QUIET_HOURS + 1, hour - 1):
        if statistics.due_jump:
            statistics.due_jump = min(statistics.due_jump, due_jump(hours, inner_hour, work))
        statistics.last_jump = min(statistics.last_jump, last_jump(hours, inner_hour, work))


@inner
def surprise(departure: float, offset: float) -> float:
    """The part of a departure that the recent offset does not account for."""
    return departure - clip(departure, min(offset, 0.0), max(offset, 0.0))


@inner
def measure_error(statistics: Statistics, sample: Sample, width: float) -> float:
    """The forecast's error, but where the forecast is in doubt, at most the distance from normal.

    It is in doubt after a gap or trouble, where the series comes back towards normal, where the
    normal range spans half the error, and where the error is far more than that distance.
    """
    error, distance = abs(sample.error), abs(surprise(sample.departure, statistics.offset))
    returns = abs(sample.departure) < abs(statistics.departure)
    statistics.doubt = max(statistics.doubt - 1, 0.0)
    doubtful = (
        sample.after_gap
        or statistics.doubt > 0
        or returns
        or 2 * width > error
        or error > EXPLAINED * distance
    )
    return min(error, distance) if doubtful else error


@inner
def set_error(statistics: Statistics, sample: Sample, size: float, factor: float) -> None:
    statistics.values[RELATIVE_ERROR] = size / factor
    statistics.values[RISE] = size * (sample.error > 0)
    statistics.values[FALL] = size * (sample.error < 0)


@inner
def measure_level(
    statistics: Statistics, departure: float, step: float, root: float, most: float, habit: float
) -> None:
    """Add up departures: over two values, over a window, and in a running mean.

    They are scaled by `root`, that of the noise factor, as they are only partly noise. One
    counts as at most `most` in the mean, and not at all if it is within the hour's `habit`.
    """
    values, last = statistics.values, statistics.departure
    values[DEPARTURE] = max(min(departure, last), -max(departure, last), 0.0) / root
    statistics.departure = departure
    departure = statistics.offset if abs(departure) < habit else departure

    push(statistics.departures, departure)
    window = statistics.departures[: int(clip(2 * HOUR / step, RUN, WINDOW))]
    statistics.median = median(window, statistics.median)
    shift = statistics.median - statistics.offset
    away = (shift > 0) == (statistics.median > 0) and statistics.median != 0
    values[SHIFT] = abs(shift) / root * away
    statistics.offset += SLOW_RATE * shift

    statistics.drift += DRIFT_RATE * (clip(departure, -most, most) - statistics.drift)
    values[DRIFT] = abs(statistics.drift) / root


@inner
def measure_height(statistics: Statistics, height: float) -> None:
    statistics.values[RECORD] = max(height - statistics.height, 0.0)


@inner
def measure_variance(statistics: Statistics, error: float) -> None:
    statistics.values[VARIANCE] += 2 * SLOW_RATE * (min(error, HUGE) - statistics.values[VARIANCE])


@inner
def measure_calm(statistics: Statistics, sample: Sample, noise: float, peak: float) -> None:
    """Too little change, in the last few values and in the last few hours.

    The limits learn these against what was merely likely, which a series that keeps to no clock
    often falls short of. `stillness` and `absence` hold them against what was sure. Likely
    are changes of the size of the `noise`, and jumps as large as the median `peak` of the errors.
    """
    change = abs(sample.change)
    straight = abs(sample.change - statistics.change) < STRAIGHT * change
    statistics.change, statistics.straight = sample.change, straight * (statistics.straight + 1)
    if not straight:
        statistics.motion += MOTION_RATE * (min(change, RUN * noise) - statistics.motion)
    unknown = sample.after_gap or statistics.straight >= WINDOW
    statistics.jump = HUGE if unknown else max(statistics.jump, change)
    statistics.values[STILLNESS] = _shortfall(statistics.motion, noise)
    statistics.values[ABSENCE] = _shortfall(
        _largest_jump(statistics), max(statistics.last_jump, peak)
    )


@inner
def stillness(statistics: Statistics) -> float:
    value = float(statistics.values[STILLNESS])
    return value and min(value, _shortfall(statistics.motion, statistics.least_jump))


@inner
def absence(statistics: Statistics) -> float:
    return _shortfall(_largest_jump(statistics), statistics.due_jump)


@inner
def _largest_jump(statistics: Statistics) -> float:
    return max(span(statistics.jumps)[1], statistics.jump)


@inner
def _shortfall(size: float, usual: float) -> float:
    """The logarithm of the factor by which a size is under the usual one."""
    return -math.log(max(size / usual, RESOLUTION)) if size < usual > TINY else 0.0


@inner
def note_ordinary(statistics: Statistics, height: float, step: float, count: float) -> None:
    """There have been `count` ordinary values."""
    statistics.ordinary_offset = statistics.offset
    rate = max(min(step / DAY, SLOWEST_RATE), 1 / max(count, 1.0))
    statistics.height += rate * (height - statistics.height)


@inner
def forget_trouble(statistics: Statistics, offset: float, noise: float) -> None:
    """Clear the statistics that remember, so that trouble which is over does not begin again."""
    fill(statistics.departures, offset)
    statistics.offset = statistics.ordinary_offset = offset
    statistics.departure = statistics.median = statistics.drift = offset
    statistics.motion, statistics.jump, statistics.doubt = noise, HUGE, CALM_STEPS
