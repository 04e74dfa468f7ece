"""Time zones and public holidays, by the names that users give them."""

import functools
import warnings
from datetime import UTC, date, datetime, tzinfo
from typing import NamedTuple
from zoneinfo import ZoneInfo

from growcast.errors import GrowcastError

YEARS = range(1970, 2100)
"""Those for which clock changes and holidays are known. Fixed, so that a replay finds the same."""


class Holidays(NamedTuple):
    days: frozenset[date]
    rest_day: int
    """The last day of the country's weekend, from Monday as 0."""


def zone_name(zone: object) -> str:
    """Only a name can be stored with a model, and find the same zone again."""
    name = zone.key if isinstance(zone, ZoneInfo) else zone
    if not isinstance(name, str):
        raise GrowcastError(
            f"timezone must be a name such as Europe/Berlin, or a ZoneInfo of one, not {zone!r}"
        )
    return str(name)


def find_zone(zone: str | ZoneInfo) -> tzinfo:
    name = zone_name(zone)
    if name.upper() in ("UTC", "Z"):
        return UTC
    try:
        if name.startswith(("+", "-")):
            return datetime.strptime(name, "%z").tzinfo or UTC
        return ZoneInfo(name)
    except (ValueError, KeyError, OSError):
        raise GrowcastError(
            f"--timezone {name!r} is unknown. Give a name such as Europe/Berlin, or +02:00."
        ) from None


@functools.cache
def find_holidays(code: str) -> Holidays:
    """The public holidays of a country such as `DE`, or of a region such as `US-CA`."""
    import holidays

    country, _, region = code.partition("-")
    country = country.upper()
    regions = holidays.list_supported_countries().get(country)
    if regions is None:
        raise GrowcastError(
            f"--holidays {code!r} is unknown. Give a country such as DE, or a region such as US-CA."
        )
    by_capitals = {name.upper(): name for name in regions}
    if region and region.upper() not in by_capitals:
        raise GrowcastError(
            f"--holidays {code!r} is unknown. "
            f"The regions of {country} are: {', '.join(regions) or 'none'}."
        )
    with warnings.catch_warnings(action="ignore"):  # Some lunar calendars cover fewer years.
        found = holidays.country_holidays(country, by_capitals.get(region.upper()), YEARS)
    return Holidays(frozenset(found), max(found.weekend))
