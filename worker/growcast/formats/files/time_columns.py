"""Which columns hold the time, and how those that share it are put together."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import pairwise

from dateutil.relativedelta import relativedelta

from growcast.formats.checks import show
from growcast.formats.files import dates, headings
from growcast.formats.files.grid import Grid, Unusable, mostly
from growcast.formats.files.times import is_compact_date, is_epoch

_YEAR_AND_WEEK = re.compile(r"((?:19|20)\d\d)[-_/. ]?[Ww]? ?(\d\d?)")
_NTH = re.compile(r"nth (year|month|week|day|hour|minute)")
_MIDNIGHT = re.compile(r"[T ]0?0:00(:00(\.0+)?)?$")
_DAY_0 = datetime(1899, 12, 30)  # of spreadsheets
_WHOLE = re.compile(r"\d{1,4}(\.0)?")


@dataclass(frozen=True)
class TimeColumns:
    positions: tuple[int, ...]
    """Empty in a table without times."""
    join: Callable[..., str] | None = None
    """Makes one date of the cells. May raise ValueError or OverflowError."""

    def text(self, cells: list[str]) -> str:
        if self.join is None:
            return cells[self.positions[0]]
        parts = [cells[at].strip() for at in self.positions]
        try:
            return self.join(*parts)
        except (ValueError, OverflowError):
            return " | ".join(parts) + " ?" if any(parts) else ""

    def then(self, more: tuple[int, ...], join: Callable[..., str]) -> "TimeColumns":
        """With more columns. `join` gets the date so far, and then their cells."""
        first, count = self.join or str, len(self.positions)
        return TimeColumns(
            self.positions + more, lambda *parts: join(first(*parts[:count]), *parts[count:])
        )


def _whole(cell: str) -> int:
    """`7` of `07`, `7.0`, `Q7` or `W07`."""
    if not (number := float(cell.lstrip("QWKqw "))).is_integer():
        raise ValueError("not a whole number")
    return int(number)


def _monday(year: str, week: str) -> str:
    return datetime.fromisocalendar(_whole(year), _whole(week), 1).date().isoformat()


def _monday_of_cell(cell: str) -> str:
    if not (match := _YEAR_AND_WEEK.fullmatch(cell)):
        raise ValueError("no year and week")
    return _monday(*match.groups())


def _day_of_year(year: str, day: str) -> str:
    return datetime.strptime(f"{_whole(year)} {_whole(day)}", "%Y %j").date().isoformat()


_DATE_PARTS: dict[tuple[str, ...], Callable[..., str]] = {
    ("year", "month", "day"): lambda y, m, d: f"{_whole(y)}-{m.removesuffix('.0')}-{_whole(d)}",
    ("year", "day of year"): _day_of_year,
    ("year", "week"): _monday,
    ("year", "month"): lambda year, month: f"{_whole(year)}-{month.removesuffix('.0')}",
    ("year", "quarter"): lambda year, quarter: f"{_whole(year)}Q{_whole(quarter)}",
}


def find_time(grid: Grid, free: list[int], values_known: bool) -> TimeColumns:
    named = [at for at in free if headings.is_time(grid.headings[at])]
    written = [at for at in free if grid.kinds[at] == "date" and not _is_weeks(grid, at)]
    if days := [at for at in written if not _is_clock(grid, at)]:
        # Exports may also carry the dates of the query, which are the same in every row.
        best = max(days, key=lambda at: (len(set(grid.present(at))) > 1, at in named))
        return time_from(grid, best, free)
    by_part = {headings.part_of_date(grid.headings[at]): at for at in reversed(free)}
    for parts, join in _DATE_PARTS.items():
        if all(part in by_part for part in parts):
            day = TimeColumns(tuple(by_part[part] for part in parts), join)
            return _with_clock(grid, day, free)
    for at in free:
        if _is_weeks(grid, at) or (grid.start and _nth_unit(grid, at)):
            return time_from(grid, at, free)
    numeric = [at for at in free if grid.kinds[at] == "number"]
    is_sure = any(at in named and _is_moment(grid, at) for at in numeric)
    if values_known or is_sure or len(numeric) > 1:
        for at in sorted(numeric, key=lambda at: (at not in named, not _is_moment(grid, at))):
            is_time = _is_time(grid, at, at in named, at == numeric[0])
            if is_time and (not written or _is_moment(grid, at)):
                return time_from(grid, at, free)
    for at in written + named:
        is_text = at == 0 and grid.kinds[at] == "text"
        if at in written or is_text or headings.is_surely_time(grid.headings[at]):
            return TimeColumns((at,))
    return TimeColumns(())


def time_from(grid: Grid, at: int, free: list[int]) -> TimeColumns:
    """The times that start from a column."""
    if _is_weeks(grid, at):
        return TimeColumns((at,), _monday_of_cell)
    if (start := grid.start) and (unit := _nth_unit(grid, at)):
        first = start.replace(day=1) if unit == "month" else start
        first = start.replace(month=1, day=1) if unit == "year" else first
        step = relativedelta(**{f"{unit}s": 1})  # type: ignore[arg-type]
        day = TimeColumns((at,), lambda nth: (first + step * int(nth)).isoformat())
        return _with_clock(grid, day, free)
    return _with_clock(grid, TimeColumns((at,)), free)


def refuse_hidden_times(grid: Grid, free: list[int]) -> None:
    """For a table in which no times were found. Numbering its rows would then be misreading it."""
    for at in free if len(grid.headings) > 1 else ():
        heading, cells = grid.headings[at], grid.present(at)
        is_named = headings.hints_at_time(heading) and len(set(cells)) > 1
        if grid.kinds[at] == "number":
            is_suspect = is_named and (_is_ordered(grid, at) or _is_even(grid, at))
        else:
            has_years = mostly([re.search(r"\b(19|20)\d\d\b|\d:\d\d", cell) for cell in cells])
            is_suspect = is_named or (has_years and len(set(cells)) > 1)
        if is_suspect:
            raise Unusable(
                f"The column {show(heading or at + 1)} seems to hold times, but {show(cells[0])} "
                "cannot be read as a date. Write dates such as 2024-03-15, or give --time-column; "
                "`--time-column none` reads the rows without times."
            )


def _with_clock(grid: Grid, day: TimeColumns, free: list[int]) -> TimeColumns:
    """If the dates have no time of day, with the columns that hold it."""
    texts = [day.text(cells) for cells in grid.sample]
    if any(":" in _MIDNIGHT.sub("", text) or is_epoch(text) for text in texts):
        return day
    others = [at for at in free if at not in day.positions]
    for at in others:
        heading = grid.headings[at]
        is_named = headings.is_time(heading) or headings.hints_at_hour(heading)
        is_beside = at == day.positions[-1] + 1
        if (is_named or is_beside) and grid.kinds[at] == "date" and _is_clock(grid, at):
            return day.then((at,), lambda date, clock: f"{_MIDNIGHT.sub('', date)} {clock}")

    clock: list[int] = []
    for part, most in (("hour", 24), ("minute", 59), ("second", 59)):
        if not (found := _clock_part(grid, part, most, [*day.positions, *clock], others)):
            break
        clock.append(found[0])
    if clock:
        return day.then(tuple(clock), _at)
    for at in _clock_part(grid, "hour", 2400, list(day.positions), others):
        if (
            mostly([number % 100 < 60 for number in grid.numbers(at)])
            and max(grid.numbers(at)) > 99
        ):
            return day.then((at,), _at_digits)
    return day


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
    return f"{date} {_whole(hour):02}:{_whole(minute):02}:{_whole(second):02}"


def _at_digits(date: str, clock: str) -> str:
    """`930` is half past nine."""
    return _at(date, *map(str, divmod(_whole(clock), 100)))


def _nth_unit(grid: Grid, at: int) -> str | None:
    """Google Analytics counts from the start of its report, as in `Nth day`."""
    match = _NTH.fullmatch(headings.plain(grid.headings[at]))
    return match[1] if match else None


def _is_weeks(grid: Grid, at: int) -> bool:
    """Only its heading tells the week `2024-11` from the month."""
    is_named = re.search(r"week|woche|\bkw\b|\bwk\b", headings.plain(grid.headings[at]))
    cells = grid.present(at)
    return bool(is_named and cells) and mostly([_YEAR_AND_WEEK.fullmatch(c) for c in cells])


def _is_clock(grid: Grid, at: int) -> bool:
    return mostly([dates.is_time_of_day(cell) for cell in grid.present(at)[:20]])


def _is_moment(grid: Grid, at: int) -> bool:
    return mostly([is_epoch(cell) or is_compact_date(cell) for cell in grid.present(at)])


def _is_time(grid: Grid, at: int, is_named: bool, is_first: bool) -> bool:
    """Of a column of numbers."""
    if not _is_moment(grid, at):
        numbers = grid.numbers(at) if is_first and not grid.headings[at] else []
        is_serial = any(n % 1 for n in numbers) and 30_000 < min(numbers) < max(numbers) < 60_000
        return (is_named and _is_ordered(grid, at)) or (
            (is_named or is_serial) and _is_even(grid, at)
        )
    is_dates = len(grid.sample) > 2 and all(map(is_compact_date, grid.present(at)))
    leads = is_first and (len(grid.headings[at]) < 2 or _is_ordered(grid, at))
    return is_named or is_dates or leads or _is_even(grid, at)


def _is_ordered(grid: Grid, at: int) -> bool:
    steps = grid.steps(at)
    return mostly([step > 0 for step in steps]) or mostly([step < 0 for step in steps])


def _is_even(grid: Grid, at: int) -> bool:
    """Whether the numbers lie on a regular grid, in whatever order they come."""
    gaps = sorted(later - earlier for earlier, later in pairwise(sorted(set(grid.numbers(at)))))
    if not gaps or (len(gaps) < 3 and not _is_ordered(grid, at)):
        return False
    return mostly([abs(gap / gaps[len(gaps) // 2] - 1) < 0.01 for gap in gaps])
