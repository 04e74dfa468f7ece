"""How one time column is read, which its cells decide together."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from datetime import UTC, date, datetime, tzinfo
from itertools import pairwise
from statistics import median

from growcast.errors import GrowcastError
from growcast.formats.checks import show
from growcast.formats.files import dates, headings
from growcast.formats.files.numbers import NumberColumn, is_missing, is_number
from growcast.formats.files.options import DateOrder, FileOptions
from growcast.formats.timestamps import (
    TimestampUnit,
    from_datetime,
    from_epoch,
    guess_unit,
)
from growcast.model.zones import find_zone

CellReader = Callable[[str], int]
"""Gives epoch milliseconds. Raises ValueError, OverflowError or `Refusal`."""

_COMPACT = re.compile(
    r"((?:1[6-9]|20)\d\d)(?:(0[1-9]|1[0-2])(?:([0-3]\d)(?:([0-2]\d)(?:([0-5]\d)([0-5]\d)?)?)?)?)?"
    r"(?:[.,]0+)?"
)
_EPOCH_NUMBER = re.compile(r"1\d{9}(?:\d{3}){0,3}(?:[.,]\d+)?|-?[1-9]\d{6}00000")
"""2001 to 2033 in any unit, or earlier hours in milliseconds, as pandas writes them."""
_PLAIN = re.compile(r"-?\d+(?:[.,]\d+)?")
_SECONDS = {"s": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_SPREADSHEET_EPOCH_DAY = 25_569
_SPREADSHEET_DAYS = (10_000, 80_000)  # 1927 to 2119


def is_epoch(cell: str) -> bool:
    return bool(_EPOCH_NUMBER.fullmatch(cell))


def is_compact_date(cell: str) -> bool:
    """Whether the cell is a day or a finer time in figures alone, such as `2024031514`."""
    match = _match_compact(cell)
    return bool(match and match[3]) and cell.startswith(("19", "20"))


def _match_compact(cell: str) -> re.Match[str] | None:
    """Ten figures before the year 1900 are epoch seconds."""
    match = _COMPACT.fullmatch(cell.strip())
    return None if match and match[4] and not match[5] and match[1] < "1900" else match


def common_unit(numbers: Sequence[float]) -> TimestampUnit | None:
    """One unit for all, if guessing each by its size would break their order, as around 1970."""
    numbers = [number for number in numbers if abs(number) < 1e20]
    if _turns([number * _SECONDS[guess_unit(number)] for number in numbers]) <= _turns(numbers):
        return None
    return guess_unit(median(map(abs, numbers)))


def _turns(numbers: Sequence[float]) -> int:
    return min(sum(a < b for a, b in pairwise(numbers)), sum(a > b for a, b in pairwise(numbers)))


def make_cell_reader(
    heading: str,
    sample: Sequence[str],
    every_cell: Iterable[tuple[int, str]],
    options: FileOptions,
) -> CellReader:
    """`every_cell`, with line numbers, is read only as far as it takes to tell day from month."""
    zone = find_zone(options.timezone)
    cells = [cell.strip() for cell in sample if not is_missing(cell)]
    written = sum(map(dates.is_date, cells))
    if sum(map(is_number, cells)) - written > written:
        return _numeric_reader(heading, cells, options.timestamp_unit, zone)
    order = options.date_order or "dmy"
    if not options.date_order and any(map(dates.depends_on_order, cells)):
        order = _find_order(every_cell)

    def read(cell: str) -> int:
        if cell.isdigit():
            return from_epoch(int(cell), options.timestamp_unit)
        try:
            moment = datetime.fromisoformat(cell)
        except ValueError:
            moment = dates.read_datetime(cell, order, zone)
        return from_datetime(moment, zone)

    return read


def _numeric_reader(
    heading: str, cells: Sequence[str], unit: TimestampUnit | None, zone: tzinfo
) -> CellReader:
    comma = any(re.fullmatch(r"-?\d+,\d+(E\+\d+)?|\d+(\.\d{3}){2,}", cell) for cell in cells)
    column = NumberColumn(["1"], "," if comma else ".")  # A sample that allows no units.

    def number(cell: str) -> float:
        value = int(cell) if cell.isdigit() else column.read(cell)
        if value is None:
            raise ValueError("no time")
        return value

    def compact(cell: str) -> int:
        match = _match_compact(cell)
        if not match:
            raise ValueError("not a date")
        year, month, day, hour, minute, second = (int(part or 0) for part in match.groups())
        return from_datetime(datetime(year, month or 1, day or 1, hour, minute, second), zone)

    def spreadsheet(cell: str) -> int:
        seconds = round((number(cell) - _SPREADSHEET_EPOCH_DAY) * 86_400)
        return from_datetime(datetime.fromtimestamp(seconds, UTC).replace(tzinfo=None), zone)

    numbers = [float(cell.replace(",", ".")) for cell in cells if _PLAIN.fullmatch(cell)]
    calendar = headings.is_calendar(heading)
    if not unit and numbers:
        typical = median(numbers)
        is_compact = sum(bool(_match_compact(cell)) for cell in cells) > 0.9 * len(cells)
        if is_compact and (calendar or typical > 1e7):
            return compact
        fractional = any(value % 1 for value in numbers)
        daily = calendar or (fractional and not headings.is_elapsed(heading))
        if daily and _SPREADSHEET_DAYS[0] < typical < _SPREADSHEET_DAYS[1]:
            return spreadsheet
        unit = common_unit(numbers)
    return lambda cell: from_epoch(number(cell), unit)


def _find_order(cells: Iterable[tuple[int, str]]) -> DateOrder:
    votes: Counter[DateOrder] = Counter()
    days: dict[DateOrder, set[date]] = {"dmy": set(), "mdy": set()}
    doubt, previous = None, None
    for line, cell in cells:
        day_text = dates.day_of(cell)
        if day_text == previous:
            continue
        previous, found = day_text, dates.readings(day_text)
        for order, day in found.items():
            days[order].add(day)
        if len(found) == 1:
            votes.update(found.keys())
            if votes.total() >= 10:
                break
        elif not doubt and found.get("dmy") != found.get("mdy"):
            doubt = line, cell
    if votes["dmy"] != votes["mdy"]:
        return votes.most_common(1)[0][0]
    if not doubt or "." in dates.day_of(doubt[1]):  # nobody writes month.day.year
        return "dmy"
    even = [order for order in days if _evenly_spaced_over_years(days[order])]
    if len(even) == 1:
        return even[0]
    raise GrowcastError(
        f"Line {doubt[0]}: the date {show(doubt[1])} is ambiguous, and no other row tells day "
        "from month. Give --date-order dmy or --date-order mdy."
    )


def _evenly_spaced_over_years(days: set[date]) -> bool:
    """True of monthly and quarterly data, where the other order gives a few days each January."""
    gaps = [later - earlier for earlier, later in pairwise(sorted(days))]
    return len(gaps) > 3 and min(days).year < max(days).year and max(gaps) < 1.2 * min(gaps)
