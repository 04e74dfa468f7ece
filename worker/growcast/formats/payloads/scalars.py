"""A value or a time, as JSON or text gives it."""

from collections.abc import Callable
from datetime import tzinfo
from math import inf

from growcast.formats.checks import Refusal, show
from growcast.formats.timestamps import COMPACT_DATES, TimestampUnit, from_epoch, from_text

TimeReader = Callable[[object], int | None]
"""Gives epoch milliseconds, or None for null. Raises `Refusal`."""


def read_number(raw: object) -> float:
    """A number, or one in quotes. It may be NaN or infinite."""
    if type(raw) is float:
        return raw
    if type(raw) is int or (type(raw) is str and "_" not in raw):
        try:
            return float(raw)
        except OverflowError:
            return inf
        except ValueError:
            pass
    raise Refusal("invalid_value", f"The value {show(raw)} is not a number.")


def make_time_reader(unit: TimestampUnit | None, zone: tzinfo) -> TimeReader:
    def read_time(raw: object) -> int | None:
        if raw is None:
            return None
        try:
            if type(raw) is int and raw in COMPACT_DATES:
                return from_text(str(raw), unit, zone)
            if type(raw) is int or type(raw) is float:
                return from_epoch(raw, unit)
            if type(raw) is str:
                return from_text(raw, unit, zone)
        except ValueError:
            pass
        raise Refusal(
            "invalid_timestamp",
            f"The time {show(raw)} is not ISO 8601 or an epoch number"
            f"{f' in {unit}' if unit else ''} within the years 1 to 9999.",
        )

    return read_time
