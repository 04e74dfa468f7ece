"""The times that the library takes, as epoch milliseconds."""

import warnings
from datetime import date, datetime, time, tzinfo
from numbers import Integral
from typing import get_args

import numpy as np

from growcast.errors import GrowcastError
from growcast.formats.timestamps import TimestampUnit, from_datetime, from_epoch
from growcast.model.checks import check_count, check_finite

Time = datetime | date | np.datetime64 | str | int | float

_TIME_LIMIT = 2**48
"""In milliseconds on either side of 1970: nearly 9,000 years."""
_LIKE_SECONDS = 10**8, 10**10
"""As seconds, the years 1973 to 2286. As milliseconds, the first months of 1970."""


def check_unit(unit: TimestampUnit | None) -> TimestampUnit | None:
    if unit is not None and unit not in get_args(TimestampUnit):
        raise GrowcastError(f"timestamp_unit must be s, ms, us or ns, not {unit!r}")
    return unit


def to_milliseconds(given: Time, unit: TimestampUnit | None, zone: tzinfo) -> int:
    """`zone` is that of dates, datetimes and text that name none. numpy's times are UTC."""
    if hasattr(given, "start_time"):  # A pandas Period.
        given = given.start_time
    try:
        moment = datetime.fromisoformat(given.strip().upper()) if isinstance(given, str) else given
        if isinstance(moment, date):
            whole = moment if isinstance(moment, datetime) else datetime.combine(moment, time())
            return int(from_datetime(whole, zone))
        if isinstance(moment, np.datetime64):
            moment = int(moment.astype("datetime64[ms]").astype(np.int64))
        elif unit:
            number = check_finite("a timestamp", moment)
            return from_epoch(int(moment) if isinstance(moment, Integral) else number, unit)
    except (ValueError, TypeError, OverflowError) as error:
        raise GrowcastError(f"the timestamp {given!r} cannot be read: {error}") from None
    name = "a timestamp in epoch milliseconds (timestamp_unit sets another unit)"
    return check_count(name, moment, -_TIME_LIMIT, _TIME_LIMIT)


def warn_of_seconds(first: object, unit: TimestampUnit | None, depth: int) -> None:
    """Look at a series' first time. `depth` is how many of our calls lie below the user's."""
    if unit is None and isinstance(first, int | np.integer):
        least, most = _LIKE_SECONDS
        if least <= first < most:
            warnings.warn(
                f"the timestamp {first} looks like epoch seconds but is read as milliseconds, so "
                'no daily or weekly cycle can be learned: set timestamp_unit="s", or "ms" if it '
                "is meant so",
                stacklevel=depth + 2,
            )
