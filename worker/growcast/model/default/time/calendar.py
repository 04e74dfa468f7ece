"""The wall clock and the holidays of a place, as a table that compiled code can read.

The table cuts time into spans in which neither changes. It has a row for each span, in order.
"""

import functools
import math
from bisect import bisect_left
from collections.abc import Iterator
from datetime import UTC, datetime, time, timedelta, tzinfo

import numpy as np

from growcast.model.arrays import Floats
from growcast.model.compiled import inner
from growcast.model.zones import YEARS, Holidays, find_holidays, find_zone

SECOND = 1000
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR
WEEK = 7 * DAY
YEAR = 146_097 * DAY // 400
MONTH = YEAR // 12
"""With `YEAR`, the Gregorian calendar's mean."""

_START, _OFFSET, _HOLIDAY, _TO_REST_DAY = range(4)
_MARCH_OF_YEAR_0 = -719_468
"""In days since 1970. Counting years from March puts the leap day last."""


@functools.cache
def calendar_of(timezone: str, holidays: str | None) -> Floats:
    """The table for these settings. It is shared, and must not be changed."""
    zone = find_zone(timezone)
    closed = find_holidays(holidays) if holidays else Holidays(frozenset(), 0)
    midnights = {
        int(datetime.combine(day + timedelta(later), time(), zone).timestamp())
        for day in closed.days
        for later in (0, 1)
    }
    rows = []
    for start in sorted({0, *_clock_changes(zone), *midnights}):
        local = datetime.fromtimestamp(start, zone)
        holiday = local.date() in closed.days
        to_rest_day = holiday * (closed.rest_day - local.weekday()) * DAY
        rows.append((start * SECOND, _offset(zone, start), holiday, to_rest_day))
    return np.array([(-math.inf, rows[0][_OFFSET], 0, 0), *rows], np.float64)


def _offset(zone: tzinfo, second: int) -> float:
    return (
        datetime.fromtimestamp(second, zone).utcoffset() or timedelta()
    ).total_seconds() * SECOND


def _clock_changes(zone: tzinfo) -> Iterator[int]:
    """In epoch seconds. `zoneinfo` does not list them, so they are found by bisection."""
    if zone.utcoffset(None) is not None:
        return
    day, offset = DAY // SECOND, _offset(zone, 0)
    for end in range(day, int(datetime(YEARS.stop, 1, 1, tzinfo=UTC).timestamp()), day):
        if _offset(zone, end) != offset:
            seconds = range(end - day, end + 1)
            yield seconds[bisect_left(seconds, True, key=lambda at: _offset(zone, at) != offset)]
            offset = _offset(zone, end)


@inner
def _span(calendar: Floats, time: float) -> int:
    low, high = 0, len(calendar)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if calendar[middle, _START] <= time else (low, middle)
    return low


@inner
def local_time(calendar: Floats, time: float) -> tuple[float, float]:
    """Epoch milliseconds on the wall clock, and the same as a weekly cycle should take them.

    They differ on a holiday, which counts as that week's Sunday, or whichever day ends the weekend.
    """
    span = _span(calendar, time)
    local = time + calendar[span, _OFFSET]
    return local, local + calendar[span, _TO_REST_DAY]


@inner
def is_holiday(calendar: Floats, time: float) -> bool:
    return bool(calendar[_span(calendar, time), _HOLIDAY])


@inner
def utc_time(calendar: Floats, local: float) -> float:
    """When the wall clock shows a time."""
    near = local - calendar[_span(calendar, local), _OFFSET]
    return float(local - calendar[_span(calendar, near), _OFFSET])


@inner
def day_of(local: float) -> int:
    """Days since 1970."""
    return math.floor(local / DAY)


@inner
def weekday_of(local: float) -> int:
    """From Monday as 0."""
    return (day_of(local) + 3) % 7


@inner
def first_day(month: int) -> int:
    """The day on which a month starts. Months count from March of the year 0."""
    year = month // 12
    leap_days = year // 4 - year // 100 + year // 400
    return _MARCH_OF_YEAR_0 + 365 * year + leap_days + (153 * (month % 12) + 2) // 5


@inner
def month_of(day: int) -> int:
    month = math.floor((day - _MARCH_OF_YEAR_0) * (DAY / MONTH) + 0.5)
    return month if first_day(month) <= day else month - 1
