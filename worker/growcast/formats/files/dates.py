"""Dates and times in their usual spellings."""

import re
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from functools import lru_cache

from dateutil import parser

from growcast.formats.files.options import DateOrder

_CLOCK = re.compile(
    r"(?:(?<=\d)[T_:-]|\b(?:at )?)"
    r"(?P<hour>\d\d?)(?::(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?"
    r"|(?=\s?[AP]\.?M\b))"
    r"(?:\s?(?P<half>[AP])\.?M\b\.?)?"
    r"\s?(?P<zone>(?:UTC|GMT)?[-+]\d\d?(?::?\d\d)?(?!\d)(?: [A-Z]{3,4}\b)?|Z\b|[A-Z]{2,3}[CT]\b)?"
    r"(?: ?[(\[][^)\]]*[)\]])?",
    re.IGNORECASE,
)
_OFFSET = re.compile(r"([-+])(\d\d??):?(\d\d)?\b")
_ZONE_HOURS = {"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "EET": 2}
_ZONE_HOURS |= {"EEST": 3, "EST": -5, "EDT": -4, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7}
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]? ", re.IGNORECASE)
_YEAR_FIRST = re.compile(r"(\d{4})(?:[-/.年] ?|M)(\d\d?)(?:[-/.月] ?(\d\d?)[.日]?)?")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)")
_MONTH_YEAR = re.compile(r"(\d\d?)[-/](\d{4})")
_QUARTER = re.compile(r"(\d{4})[-: ]?Q([1-4])|Q([1-4])[-/ ]?(\d{4})", re.IGNORECASE)
_SHORT_MONTH_YEAR = re.compile(r"[a-z]{3}-\d\d", re.IGNORECASE)
_DIGITS_ONLY = re.compile(r"[-+]?[\d.,]*(?:[eE][-+]?\d+)?")
_LONGEST = 80


def _full_year(year: int) -> int:
    """Two digits mean the latest such year that is at most ten years ahead."""
    limit = date.today().year + 10
    return year if year >= 100 else limit - (limit - year) % 100


class _English(parser.parserinfo):
    def convertyear(self, year: int, century_specified: bool = False) -> int:
        return _full_year(year)


_NAMED_MONTHS = parser.parser(_English())


def read_datetime(cell: str, order: DateOrder, zone: tzinfo = UTC) -> datetime:
    """Naive unless the cell names a zone. A time of day alone is on 1 January 1970.

    `zone` only explains its own abbreviations. Raises ValueError.
    """
    day_text, clock = _split(cell)
    if not clock:
        return datetime.combine(_read_day(day_text, order), time())
    day = _read_day(day_text, order) if day_text else date(1970, 1, 1)
    moment = datetime.combine(day, time()) + _time_of_day(clock)
    return (
        moment.replace(tzinfo=_read_zone(clock["zone"], moment, zone)) if clock["zone"] else moment
    )


def is_date(cell: str) -> bool:
    """Whether the cell is a date or a time in any reading. Bare numbers are not."""
    text = cell.strip()
    if _DIGITS_ONLY.fullmatch(text) and text.count(".") != 2:
        return False
    try:
        datetime.fromisoformat(text)
    except ValueError:
        day_text, clock = _split(text)
        return bool(clock and not day_text) or bool(readings(day_text))
    return True


def is_time_of_day(cell: str) -> bool:
    day_text, clock = _split(cell)
    return bool(clock and not day_text)


def depends_on_order(cell: str) -> bool:
    """Whether the cell has day and month in figures before the year."""
    return bool(_YEAR_LAST.fullmatch(_WEEKDAY.sub("", day_of(cell))))


def day_of(cell: str) -> str:
    """The cell without its time of day."""
    return _split(cell)[0]


@lru_cache(maxsize=4096)
def readings(day_text: str) -> dict[DateOrder, date]:
    """The date that the text is in each order that makes it one."""
    found: dict[DateOrder, date] = {}
    orders: tuple[DateOrder, ...] = ("dmy", "mdy")
    for order in orders:
        try:
            found[order] = _read_day(day_text, order)
        except ValueError:
            continue
    return found


def _split(cell: str) -> tuple[str, re.Match[str] | None]:
    if len(cell) > _LONGEST:
        return "", None
    text = " ".join(cell.split())
    clock = _CLOCK.search(text)
    if clock:
        text = f"{text[: clock.start()].rstrip()} {text[clock.end() :].lstrip()}"
    return text.strip(" ,'-@"), clock


def _time_of_day(clock: re.Match[str]) -> timedelta:
    hour, minute, second = int(clock["hour"]), int(clock["minute"] or 0), int(clock["second"] or 0)
    if (hour, minute, second) > (24, 0, 0) or minute > 59 or second > 60:
        raise ValueError("no such time of day")
    if clock["half"] and hour <= 12:
        hour = hour % 12 + (12 if clock["half"] in "Pp" else 0)
    micros = int(f"{clock['fraction'] or '':0<6.6}")
    return timedelta(0, hour * 3600 + minute * 60 + second, micros)


def _read_zone(text: str, moment: datetime, zone: tzinfo) -> tzinfo:
    if offset := _OFFSET.search(text):
        shift = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(-shift if offset[1] == "-" else shift)
    for fold in (0, 1):
        local = moment.replace(tzinfo=zone, fold=fold)
        if local.tzname() == text:
            return timezone(local.utcoffset() or timedelta())
    if text.upper() not in _ZONE_HOURS:
        raise ValueError(f"the zone {text} needs --timezone")
    return timezone(timedelta(hours=_ZONE_HOURS[text.upper()]))


@lru_cache(maxsize=4096)
def _read_day(text: str, order: DateOrder) -> date:
    text = _WEEKDAY.sub("", text)
    if match := _YEAR_FIRST.fullmatch(text):
        return date(int(match[1]), int(match[2]), int(match[3] or 1))
    if match := _YEAR_LAST.fullmatch(text):
        day, month = match.group(1, 3) if order == "dmy" else match.group(3, 1)
        return date(_full_year(int(match[4])), int(month), int(day))
    if match := _MONTH_YEAR.fullmatch(text):
        return date(int(match[2]), int(match[1]), 1)
    if match := _QUARTER.fullmatch(text):
        return date(int(match[1] or match[4]), 3 * int(match[2] or match[3]) - 2, 1)
    if any(_NAMED_MONTHS.info.month(word) for word in re.findall("[A-Za-z]+", text)):
        return _read_named_month(f"1-{text}" if _SHORT_MONTH_YEAR.fullmatch(text) else text)
    return date.fromisoformat(text)


def _read_named_month(text: str) -> date:
    try:
        moment = _NAMED_MONTHS.parse(text, default=datetime.min, ignoretz=True)
    except OverflowError:
        raise ValueError("no such date") from None
    if moment.year == datetime.min.year or moment.time() != time():
        raise ValueError("no year, or more than a date")
    return moment.date()
