"""The columns that hold the time of day, beside those of a date that has none."""

import re
from collections.abc import Callable
from datetime import datetime, timedelta

from growcast.formats.files import dates, headings
from growcast.formats.files.grid import Grid, mostly
from growcast.formats.files.times import is_epoch

_MIDNIGHT = re.compile(r"[T ]0?0:00(:00(\.0+)?)?$")
_DAY_0 = datetime(1899, 12, 30)  # of spreadsheets
_HOUR_IN_WORDS = re.compile(r"(\d\d?)(:\d\d)?(?: ?[-\u2013] ?[\d:]{1,5}|( ?[AaPp][Mm]))")
_WHOLE = re.compile(r"\d{1,4}(\.0)?")
_PART_NAME = re.compile(r"^[A-Za-z]+ ?")


def find_clock(
    grid: Grid, day: list[int], days: list[str], free: list[int]
) -> tuple[tuple[int, ...], Callable[..., str]] | None:
    """The columns, and how to join a date and their cells. `days` are the sample's dates."""
    if any(":" in _MIDNIGHT.sub("", text) or is_epoch(text) for text in days):
        return None
    others = [at for at in free if at not in day]
    for at in others:
        heading = grid.headings[at]
        is_named = headings.is_time(heading) or headings.hints_at_hour(heading)
        is_beside = at == day[-1] + 1
        cells = grid.present(at) if is_named or headings.plain(heading) == "hours" else []
        if (
            cells
            and mostly([_HOUR_IN_WORDS.fullmatch(cell) for cell in cells])
            and not _has_one_zone(cells)
        ):
            return (at,), _at_start_of

        if (is_named or is_beside) and grid.kinds[at] == "date" and is_clock(grid, at):
            return (at,), lambda date, clock: f"{_MIDNIGHT.sub('', date)} {clock}"
    clock: list[int] = []
    for part, most in (("hour", 24), ("minute", 59), ("second", 59)):
        if not (found := _clock_part(grid, part, most, [*day, *clock], others)):
            break
        clock.append(found[0])
    if clock:
        return tuple(clock), _at
    for at in _clock_part(grid, "hour", 2400, day, others):
        if (
            mostly([number % 100 < 60 for number in grid.numbers(at)])
            and max(grid.numbers(at)) > 99
        ):
            return (at,), _at_digits
    return None


def _clock_part(grid: Grid, part: str, most: int, known: list[int], free: list[int]) -> list[int]:
    """Columns of whole numbers, headed so. One headed `min` or `hr` must also tell rows apart."""

    def fits(at: int) -> bool:
        heading = grid.headings[at]
        named = "hour" if headings.hints_at_hour(heading) else headings.part_of_date(heading)
        cells = grid.present(at) if named == part else []
        if not cells or not mostly([_WHOLE.fullmatch(cell) for cell in cells]):
            return False
        tells_apart = grid.distinct([*known, at]) > grid.distinct(known)
        is_small = sum(number > most for number in grid.numbers(at)) <= (len(cells) > 10)  # a total
        return is_small and (tells_apart or headings.plain(heading) == part)

    return [at for at in free if at not in known and fits(at)]


def _at(date: str, hour: str, minute: str = "0", second: str = "0") -> str:
    """Hour 24, of hours counted from 1, is the midnight that ends the day."""
    date = _MIDNIGHT.sub("", date)
    if date.isdigit():
        day = datetime.strptime(date, "%Y%m%d") if len(date) == 8 else _DAY_0 + timedelta(int(date))
        date = day.date().isoformat()
    return f"{date} {whole(hour):02}:{whole(minute):02}:{whole(second):02}"


def _has_one_zone(cells: list[str]) -> bool:
    """`14:00-05:00` is no range if the other cells end alike."""
    return "-" in cells[0] and len({cell.rpartition("-")[2] for cell in cells}) <= 2


def _at_start_of(date: str, hour: str) -> str:
    """Of `14:00 - 15:00`, `14-15` or `2 PM`."""
    if not (match := _HOUR_IN_WORDS.fullmatch(hour)):
        raise ValueError("no hour")
    return f"{_MIDNIGHT.sub('', date)} {match[1]:0>2}{match[2] or ':00'}{match[3] or ''}"


def _at_digits(date: str, clock: str) -> str:
    """`930` is half past nine."""
    return _at(date, *map(str, divmod(whole(clock), 100)))


def is_clock(grid: Grid, at: int) -> bool:
    return mostly([dates.is_time_of_day(cell) for cell in grid.present(at)[:20]])


def whole(cell: str) -> int:
    """`7` of `07`, `7.0`, `W07` or `Week 7`."""
    if not (number := float(_PART_NAME.sub("", cell))).is_integer():
        raise ValueError("not a whole number")
    return int(number)
