"""A series' last weeks, hour by hour, and what recurs in them.

Where values come less often, an *hour* is as long as a step.
"""

import math
from typing import Annotated

from growcast.model.arrays import Floats, Halves, Shorts, Tallies
from growcast.model.compiled import inner, outlined
from growcast.model.default.numerics import HUGE, clip, sort_falling
from growcast.model.default.time.calendar import DAY, HOUR, WEEK
from growcast.model.detector_constants import (
    CHANCE,
    DAYS,
    QUIET_HOURS,
    RECURRENCES,
    WEEKS,
)
from growcast.model.packing import pack_block, unpack_number, unpack_part

KEPT = WEEKS * WEEK // HOUR + QUIET_HOURS + 1
UNSEEN = -1.0
"""In place of a size."""


class Hours:
    width: float
    """The milliseconds of an hour."""
    number: float
    """That of the present one."""
    count: float
    mean: float
    jump: float
    departure: float
    """Of the present hour: how many values it has had, the mean of their shapes, the largest change
    between two, and the furthest that one was outside the normal range."""
    scales: Annotated[Halves, KEPT]
    """With the next three, a ring of those numbers in blocks. An hour without values has 0."""
    means: Annotated[Shorts, KEPT]
    jumps: Annotated[Tallies, KEPT]
    departures: Annotated[Tallies, KEPT]


@inner
def move_to(hours: Hours, time: float, step: float) -> int:
    """Go to the hour in which a time lies, and return how many were passed, up to `KEPT`."""
    width = hours.width
    if abs(max(step, HOUR) - width) >= HOUR:  # A new width forgets the past, so jitter must not.
        width = max(math.floor(step / HOUR + 0.5), 1) * float(HOUR)
    number = math.floor(time / width)
    if width == hours.width and number == hours.number:
        return 0
    last = int(hours.number)
    if hours.count:
        _store(hours, last, hours.mean, hours.jump, hours.departure)
    passed = min(abs(number - last), KEPT) if width == hours.width else KEPT
    for hour in range(max(number, last) - passed + 1, max(number, last) + 1):
        hours.scales[hour % KEPT] = 0
    hours.width, hours.number = width, number
    hours.count = hours.mean = hours.jump = hours.departure = 0.0
    return passed


@inner
def note_constant(hours: Hours, duration: float) -> None:
    """Take it that the shape was 0 for so long before the present hour."""
    for back in range(1, int(min(duration / hours.width + 1, KEPT))):
        _store(hours, int(hours.number) - back, 0.0, 0.0, 0.0)


@outlined
def rescale(hours: Hours, duration: float, factor: float, shift: float) -> None:
    """Multiply the means of the present hour and of so long before it, and add to them."""
    hours.mean = clip(factor * hours.mean + shift, -HUGE, HUGE)
    for back in range(1, int(min(duration / hours.width + 1, KEPT))):
        at = _place(hours, int(hours.number) - back)
        if at >= 0:
            scale = hours.scales[at]
            mean = clip(factor * unpack_number(scale, hours.means[at]) + shift, -HUGE, HUGE)
            sizes = unpack_part(scale, hours.jumps[at]), unpack_part(scale, hours.departures[at])
            _store(hours, at, mean, *sizes)


@inner
def _store(hours: Hours, hour: int, mean: float, jump: float, departure: float) -> None:
    at, block = hour % KEPT, pack_block(mean, jump, departure)
    hours.scales[at], hours.means[at], hours.jumps[at], hours.departures[at] = block


@inner
def note(hours: Hours, shape: float, jump: float, departure: float) -> None:
    hours.count += 1
    hours.mean += (shape - hours.mean) / hours.count
    hours.jump = max(hours.jump, min(jump, HUGE))
    hours.departure = max(hours.departure, min(departure, HUGE))


@inner
def _place(hours: Hours, hour: int) -> int:
    """In the ring, or -1 for an hour that it does not hold."""
    at = hour % KEPT
    return at if 0 < hours.number - hour < KEPT and hours.scales[at] else -1


@inner
def _before(hours: Hours, hour: int, duration: int) -> int:
    return hour - math.floor(duration / hours.width + 0.5)


@outlined
def earlier_means(hours: Hours, hour: int, cycle: int, found: Floats) -> int:
    """Fill in an hour's means on the last days or weeks, and return how many there are."""
    count = 0
    for back in range(1, len(found) + 1 if hours.width < cycle else 0):
        at = _place(hours, _before(hours, hour, back * cycle))
        if at >= 0:
            found[count] = unpack_number(hours.scales[at], hours.means[at])
            count += 1
    return count


@outlined
def _peaks(
    hours: Hours, sizes: Tallies, hour: int, slack: int, cycle: int, first: int, found: Floats
) -> None:
    """The peak within `slack` hours of this one, `first` cycles ago and before; largest first."""
    for i in range(len(found)):
        found[i], then = UNSEEN, _before(hours, hour, (first + i) * cycle)
        for near in range(then - slack, then + slack + 1 if hours.width < cycle else 0):
            at = _place(hours, near)
            if at >= 0:
                found[i] = max(found[i], unpack_part(hours.scales[at], sizes[at]))
    sort_falling(found)


@outlined
def recurring(hours: Hours, sizes: Tallies, hour: int, cycle: int, work: Floats) -> float:
    """The largest of the jumps, or of the departures, that keeps to this hour of a cycle.

    Chance brings sizes that differ, so those count for less. They count for much less where the
    cycles say little: in two weeks, or in three that agree only to within an hour.
    """
    found, largest = work[: DAYS if cycle == DAY else WEEKS], 0.0
    for slack in range(2 if hours.width == HOUR else 1):
        _peaks(hours, sizes, hour, slack, cycle, 1, found)
        if cycle == DAY:
            largest = max(largest, _repeated(found, RECURRENCES + 2 * slack, 0.5))
        elif slack:
            largest = max(largest, _repeated(found, WEEKS, CHANCE))
        else:
            largest = max(_repeated(found, WEEKS, 0.5), _repeated(found, 2, CHANCE))
    return largest


@inner
def _repeated(sizes: Floats, times: int, doubt: float) -> float:
    """The least of so many sizes, times its ratio to their largest to the power of the `doubt`."""
    found = 0.0
    for i in range(len(sizes) - times + 1):
        least = sizes[i + times - 1]
        if least > found:
            found = max(found, least * (least / sizes[i]) ** doubt)
    return found


@inner
def second_departure(hours: Hours, hour: int, cycle: int, work: Floats) -> float:
    """The second largest within an hour of this one, in the last days or weeks."""
    _peaks(hours, hours.departures[:], hour, 1, cycle, 1, work[: DAYS if cycle == DAY else WEEKS])
    return float(max(work[1], 0.0))


@inner
def last_jump(hours: Hours, hour: int, work: Floats) -> float:
    """The largest change within an hour of this one a week ago, or else a day ago."""
    _peaks(hours, hours.jumps[:], hour, 1, WEEK, 1, work[:1])
    if work[0] == UNSEEN:
        _peaks(hours, hours.jumps[:], hour, 1, DAY, 1, work[:1])
    return float(max(work[0], 0.0))


@inner
def due_jump(hours: Hours, hour: int, work: Floats) -> float:
    """A change that has come within an hour of this one in every week, or on most days as well.

    One that came daily and has stopped for some days is no longer due.
    """
    jumps, weeks, days = hours.jumps[:], work[:WEEKS], work[:DAYS]
    _peaks(hours, jumps, hour, 1, WEEK, 1, weeks)
    always, mostly = weeks[-1], weeks[1] if weeks[1] != UNSEEN else weeks[0]
    _peaks(hours, jumps, hour, 1, DAY, 1, days)
    due = max(always, min(mostly, days[DAYS // 2]), 0.0)
    _peaks(hours, jumps, hour, 1, DAY, 1 + RECURRENCES, days)
    formerly = days[DAYS // 2]
    _peaks(hours, jumps, hour, 1, DAY, 1, work[:RECURRENCES])
    return float(due * (work[0] / formerly) if 0 <= work[0] < formerly else due)


@inner
def least_jump(hours: Hours, hour: int, work: Floats) -> float:
    """The change that most weeks, or else days, bring in each hour round this one; or `HUGE`."""
    least = HUGE
    for near in range(hour - 1, hour + 2):
        _peaks(hours, hours.jumps[:], near, 0, WEEK, 1, work[:WEEKS])
        if work[0] == UNSEEN:
            _peaks(hours, hours.jumps[:], near, 0, DAY, 1, work[:WEEKS])
        mostly = work[1] if work[1] != UNSEEN else work[0]
        least = min(least, mostly if mostly != UNSEEN else HUGE)
    return least
