"""What a column's heading suggests. Only the cells can confirm it."""

import re

_CALENDAR = frozenset(
    {"date", "day", "month", "year", "period", "datum", "fecha", "jahr", "yyyymm", "yyyymmdd"}
)
_TIME = _CALENDAR | {"time", "timestamp", "datetime", "stamp", "ts", "t", "ds", "dt", "epoch"}
_TIME |= {"unix", "unixtime", "zeit", "zeitstempel", "elapsed"}
_TIME_UNITS = frozenset({"s", "sec", "secs", "seconds", "ms", "millis", "us", "ns", "nano"})
_TIME_QUALIFIERS = _TIME_UNITS | {"utc", "gmt", "local", "event", "observation", "sample"}
_TIME_QUALIFIERS |= {"hour", "minute", "yyyymmddhh", "yyyymmddhhmm", "yyyymmddhhmmss"}
_PARTS = {
    "year": ("yr", "yyyy", "iso year", "isoyear", "jahr", "année", "año"),
    "quarter": ("qtr", "quartal"),
    "month": ("mon", "mo", "mnth", "month of year", "monat", "mois", "mes"),
    "week": ("wk", "iso week", "isoweek", "week of year", "weekofyear", "kw", "woche", "semaine"),
    "day": ("dd", "dy", "day of month", "tag", "jour", "día"),
    "weekday": ("day of week", "iso weekday", "iso day"),
    "day of year": ("doy", "dayofyear", "yday"),
    "hour": ("hr", "hh", "he", "stunde", "heure", "hora"),
    "minute": ("min", "mi", "minute of hour"),
    "second": ("sec", "ss"),
}
_PART_OF = {name: part for part, names in _PARTS.items() for name in (part, *names)}
_KEYS = frozenset(
    {"key", "series", "name", "metric", "measurement", "field", "variable", "host"}
    | {"hostname", "instance", "server", "service", "sensor", "device", "station", "symbol"}
    | {"ticker", "country", "region", "city", "store"}
)


def words(heading: str) -> list[str]:
    """`eventTime (UTC)` is event, time, utc."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).lower())


def plain(heading: str) -> str:
    return " ".join(words(heading))


def is_time(heading: str) -> bool:
    """True of `Time (s)` and `created_at`, but not of `response_time`."""
    found = words(heading)
    if found[-1:] == ["at"] or "timestamp" in found:
        return True
    return bool(_TIME.intersection(found)) and set(found) <= _TIME | _TIME_QUALIFIERS


def is_surely_time(heading: str) -> bool:
    return plain(heading) in ("timestamp", "date", "datetime", "date time")


def part_of_date(heading: str) -> str | None:
    """`week` of `ISO week` and of `week_number`."""
    return _PART_OF.get(re.sub(r" ?(number|num|no|nr)$", "", plain(heading)))


def hints_at_hour(heading: str) -> bool:
    """True of `Hour ending` and `time`, but not of `kWh per hour`."""
    found = words(heading)
    is_hour = "hour" in map(_PART_OF.get, found) and "per" not in found
    return is_hour or found in (["time"], ["hhmm"])


def hints_at_time(heading: str) -> bool:
    """True of `Nth day` and `Fiscal week`, but not of `orders per day`."""
    found = words(heading)
    has_word = bool((_CALENDAR | {"week", "quarter", "hour"}).intersection(found))
    return is_time(heading) or (has_word and "per" not in found)


def is_calendar(heading: str) -> bool:
    return bool(_CALENDAR.intersection(words(heading)))


def is_elapsed(heading: str) -> bool:
    return bool((_TIME_UNITS | {"t", "elapsed"}).intersection(words(heading)))


def is_key(heading: str) -> bool:
    """True of `host` and `sensor_id`."""
    return plain(heading).removesuffix(" id").rpartition(" ")[2] in _KEYS


def is_id(heading: str) -> bool:
    """It may identify a series, or only a row."""
    return words(heading)[-1:] == ["id"]


def is_surely_key(heading: str) -> bool:
    return plain(heading) in ("key", "series", "series id", "series name", "unique id")


def is_surely_value(heading: str) -> bool:
    return plain(heading) in ("value", "values", "val", "obs value", "wert", "valor", "valeur")


def is_generic(heading: str) -> bool:
    """Whether the heading says too little to name a series."""
    return is_surely_value(heading) or plain(heading) in ("", "0", "v", "y", "data", "datapoints")


def is_row_number(heading: str) -> bool:
    return plain(heading) in ("", "unnamed 0", "index", "idx", "i", "id", "row", "step", "no")


def is_pandas_index(heading: str) -> bool:
    """What pandas calls an index that has no name, in Parquet and in CSV that it has read back."""
    return heading.startswith("__index_level_") or heading == "Unnamed: 0"


def is_label(heading: str) -> bool:
    return plain(heading) in ("label", "anomaly", "is anomaly", "outlier", "is outlier")


def are_years(cells: list[str]) -> bool:
    """Whether a row ends in consecutive years, as the header of a table on its side does."""
    last = [int(cell) for cell in cells if re.fullmatch(r"(19|20)\d\d", cell)][-3:]
    return len(last) == 3 and last == list(range(last[0], last[0] + 3))


def is_known(heading: str) -> bool:
    return is_time(heading) or is_surely_value(heading) or words(heading)[:1] == ["nth"]
