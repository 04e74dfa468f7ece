"""Which columns hold the time, and how those that share it are put together."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise

from dateutil.relativedelta import relativedelta

from growcast.formats.checks import show
from growcast.formats.files import headings
from growcast.formats.files.clock_columns import find_clock, is_clock, whole
from growcast.formats.files.grid import Grid, Unusable, mostly
from growcast.formats.files.times import is_compact_date, is_epoch

_YEAR_AND_WEEK = re.compile(r"((?:19|20)\d\d)[-_/. ]?[Ww]? ?(\d\d?)")
_NTH = re.compile(r"nth (year|month|week|day|hour|minute)")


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


def _day_of_week(year: str, week: str, day: str = "1") -> str:
    return datetime.fromisocalendar(whole(year), whole(week), whole(day)).date().isoformat()


def _monday_of_cell(cell: str) -> str:
    if not (match := _YEAR_AND_WEEK.fullmatch(cell)):
        raise ValueError("no year and week")
    return _day_of_week(*match.groups())


def _day_of_year(year: str, day: str) -> str:
    return datetime.strptime(f"{whole(year)} {whole(day)}", "%Y %j").date().isoformat()


_DATE_PARTS: dict[tuple[str, ...], Callable[..., str]] = {
    ("year", "month", "day"): lambda y, m, d: f"{whole(y)}-{m.removesuffix('.0')}-{whole(d)}",
    ("year", "day of year"): _day_of_year,
    ("year", "week", "weekday"): _day_of_week,
    ("year", "week"): _day_of_week,
    ("year", "month"): lambda year, month: f"{whole(year)}-{month.removesuffix('.0')}",
    ("year", "quarter"): lambda year, quarter: f"{whole(year)}Q{whole(quarter)}",
}


def find_time(grid: Grid, free: list[int], values_known: bool) -> TimeColumns:
    named = [at for at in free if headings.is_time(grid.headings[at])]
    written = [at for at in free if grid.kinds[at] == "date" and not _is_weeks(grid, at)]
    if days := [at for at in written if not is_clock(grid, at)]:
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
        for at in sorted(numeric, key=lambda at: (at not in named, -_likeness(grid, at))):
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
    days = [day.text(cells) for cells in grid.sample]
    clock = find_clock(grid, list(day.positions), days, free)
    return day.then(*clock) if clock else day


def _nth_unit(grid: Grid, at: int) -> str | None:
    """Google Analytics counts from the start of its report, as in `Nth day`."""
    match = _NTH.fullmatch(headings.plain(grid.headings[at]))
    return match[1] if match else None


def _is_weeks(grid: Grid, at: int) -> bool:
    """Only its heading tells the week `2024-11` from the month."""
    is_named = re.search(r"week|woche|\bkw\b|\bwk\b", headings.plain(grid.headings[at]))
    cells = grid.present(at)
    return bool(is_named and cells) and mostly([_YEAR_AND_WEEK.fullmatch(c) for c in cells])


def _is_moment(grid: Grid, at: int) -> bool:
    return mostly([is_epoch(cell) or is_compact_date(cell) for cell in grid.present(at)])


def _likeness(grid: Grid, at: int) -> int:
    """To times. A count of bytes may have the size of one, but not its even spacing."""
    return 1 + _is_even(grid, at) if _is_moment(grid, at) else 0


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
