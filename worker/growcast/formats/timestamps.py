"""Epoch numbers and ISO 8601 text to epoch milliseconds."""

import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta, tzinfo
from typing import Literal

TimestampUnit = Literal["s", "ms", "us", "ns"]

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
MILLISECOND = timedelta(milliseconds=1)
EARLIEST = (datetime.min.replace(tzinfo=UTC) - EPOCH) // MILLISECOND
LATEST = (datetime.max.replace(tzinfo=UTC) - EPOCH) // MILLISECOND

MILLIS_FROM, MICROS_FROM, NANOS_FROM = 10**11, 10**14, 10**17
"""Each is March 1973 in its own unit, and the year 5138 in the unit before."""

COMPACT_DATES = range(1900_01_01, 2200_01_01)
"""Whole numbers that may spell a date."""

_NAIVE_EPOCH = EPOCH.replace(tzinfo=None)
_COMPACT = re.compile(r"((?:19|20|21)[0-9]{6})([0-9]{4}|[0-9]{6})?")
"""A date, perhaps with a time, in digits alone. As an epoch it is before 1977 or after 2500."""
_PER_MILLISECOND = {"ms": 1, "us": 1_000, "ns": 1_000_000}


def guess_unit(number: float) -> TimestampUnit:
    size = abs(number)
    if size < MICROS_FROM:
        return "s" if size < MILLIS_FROM else "ms"
    return "us" if size < NANOS_FROM else "ns"


def from_epoch(number: float, unit: TimestampUnit | None) -> int:
    """Raises ValueError outside the years 1 to 9999."""
    unit = unit or guess_unit(number)
    millis = number * 1000 if unit == "s" else number // _PER_MILLISECOND[unit]
    return round(_in_range(millis))


def from_datetime(moment: datetime, zone: tzinfo = UTC) -> int:
    """`zone` is that of a moment which has none."""
    if moment.tzinfo is None:
        if zone is UTC:
            return (moment - _NAIVE_EPOCH) // MILLISECOND
        moment = moment.replace(tzinfo=zone)
    return int(_in_range((moment - EPOCH) // MILLISECOND))


def from_text(text: str, unit: TimestampUnit | None, zone: tzinfo = UTC) -> int:
    """ISO 8601, or an epoch number in quotes. Raises ValueError."""
    digits = text.removeprefix("-")
    if digits.isdigit():
        if unit is None and (compact := _COMPACT.fullmatch(text)):
            with suppress(ValueError):
                return from_datetime(datetime.fromisoformat("T".join(compact.groups("00"))), zone)
        return from_epoch(int(text), unit)
    if digits.replace(".", "", 1).isdigit():
        return from_epoch(float(text), unit)
    return from_datetime(datetime.fromisoformat(text.upper()), zone)


def _in_range(millis: float) -> float:
    if not EARLIEST <= millis <= LATEST:
        raise ValueError("outside the years 1 to 9999")
    return millis
