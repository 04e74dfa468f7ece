"""Which columns hold the time, the key and the values."""

import difflib
import re
from dataclasses import dataclass
from itertools import islice
from operator import itemgetter

from growcast.formats.checks import show
from growcast.formats.files import headings
from growcast.formats.files.dates import is_date
from growcast.formats.files.grid import Grid, Unusable
from growcast.formats.files.options import FileOptions
from growcast.formats.files.time_columns import (
    TimeColumns,
    find_time,
    refuse_hidden_times,
    time_from,
)

_YES_OR_NO = frozenset({"0", "1", "0.0", "1.0", "true", "false", "yes", "no"})
_WHOLE = re.compile(r"-?\d+")
_MOST_SAMPLES = 5
"""Each then holds a fifth of the rows, the least that counts as telling rows apart."""


@dataclass(frozen=True)
class Columns:
    time: TimeColumns
    keys: list[int]
    values: list[int]
    label: int | None
    """The column that marks anomalies."""
    forecasts: dict[str, int]
    """Those of the own experts that have one."""


def find_columns(grid: Grid, options: FileOptions) -> Columns:
    values = list(dict.fromkeys(_named(grid, n, "--value-column") for n in options.value_columns))
    keys = [_named(grid, options.key_column, "--key-column")] if options.key_column else []
    label = _named(grid, options.label_column, "--label-column") if options.label_column else None
    forecasts = _find_forecasts(grid, options.forecast_columns)
    taken = (*values, *keys, label, *forecasts.values())
    free = [at for at in range(len(grid.headings)) if at not in taken]
    if options.time_column == "none" and "none" not in grid.headings:
        time = TimeColumns(())
    elif options.time_column:
        time = time_from(grid, _named(grid, options.time_column, "--time-column"), free)
    else:
        time = find_time(grid, free, values_known=bool(values))
    free = [at for at in free if at not in time.positions]
    if not values:
        values = [at for at in free if headings.is_surely_value(grid.headings[at])]
        free = [at for at in free if at not in values]
    keys = keys or _find_keys(grid, free, time, values_known=bool(values))
    free = [at for at in free if at not in keys]
    values = values or _find_values(grid, free, has_times=bool(time.positions))
    if not values:
        raise Unusable(
            f"No column holds numbers; the first row is {show(grid.sample[0])}. "
            "Check --delimiter, or give --value-column."
        )
    if not (time.positions or options.time_column):
        is_sideways = sum(map(is_date, grid.headings)) > 2 or headings.are_years(grid.headings)
        if is_sideways and not options.value_columns:
            raise Unusable("The dates run across the header. Transpose the table: a time a row.")
        refuse_hidden_times(grid, free)
    if label is None:
        label = next((at for at in free if at not in values and _is_label(grid, at)), None)
    return Columns(time, keys, values, label, forecasts)


def _find_forecasts(grid: Grid, names: tuple[str, ...]) -> dict[str, int]:
    lowered = [heading.lower().removeprefix("forecasts.") for heading in grid.headings]
    return {name: lowered.index(name.lower()) for name in names if name.lower() in lowered}


def _is_label(grid: Grid, at: int) -> bool:
    return headings.is_label(grid.headings[at]) and all(
        cell.lower() in _YES_OR_NO for cell in grid.present(at)
    )


def _named(grid: Grid, name: str, flag: str) -> int:
    """By heading, or by position from 1."""
    lowered = [heading.lower() for heading in grid.headings]
    if name in grid.headings:
        return grid.headings.index(name)
    if name.strip().lower() in lowered:
        return lowered.index(name.strip().lower())
    if name.isdecimal() and 1 <= int(name) <= len(lowered):
        return int(name) - 1
    close = difflib.get_close_matches(name, grid.headings, 1)
    known = ", ".join(show(text or at) for at, text in enumerate(grid.headings[:20], 1))
    hint = f"Did you mean {close[0]!r}?" if close else f"The columns are {known}."
    raise Unusable(f"{flag} {name!r} is not a column. {hint}")


def _find_keys(grid: Grid, free: list[int], time: TimeColumns, values_known: bool) -> list[int]:
    """Columns that are named like keys, and those that tell apart the rows of one time."""
    for at in free:
        if headings.is_surely_key(grid.headings[at]):
            return [at]
    texts = [at for at in free if grid.kinds[at] == "text"]
    numeric = [at for at in free if grid.kinds[at] == "number"]
    codes = [at for at in numeric if all(map(_WHOLE.fullmatch, grid.present(at)))]
    if numeric and not values_known:
        value = max(numeric, key=lambda at: (not headings.is_key(grid.headings[at]), at))
        codes = [at for at in codes if at != value]
    codes = [at for at in codes if not headings.is_label(grid.headings[at])]
    named = [at for at in texts + codes if headings.is_key(grid.headings[at])]
    ids = [at for at in texts + codes if headings.is_id(grid.headings[at])]
    keys = [at for at in named if at in texts + ids]
    keys += [at for at in ids if at not in keys and _repeats(grid.column(at))]
    if not time.positions:
        return keys
    rows = _widened_sample(grid, time, [at for at in texts + codes if at not in keys])

    def distinct(positions: list[int]) -> int:
        return len(set(map(itemgetter(*time.positions, *positions), rows)))

    for at in dict.fromkeys(named + texts + codes):
        before = distinct(keys)
        may_be_key = at in texts + named or _repeats(grid.column(at), times=3)
        if may_be_key and before <= 0.8 * len(rows) and distinct([*keys, at]) >= 1.2 * before:
            keys.append(at)
    return sorted(keys)


def _repeats(cells: list[str], times: int = 2) -> bool:
    return len(set(cells)) <= max(1, len(cells) / times)


def _widened_sample(grid: Grid, time: TimeColumns, candidates: list[int]) -> list[list[str]]:
    """A table that is sorted by a key may not change it within the sample.

    So where a candidate first changes, add the rows that go through the sample's times again.
    """
    rows, first = list(grid.sample), grid.sample[0]
    time_of = itemgetter(*time.positions)
    times = set(map(time_of, rows))
    constant = [at for at in candidates if len(set(grid.column(at))) == 1]
    later = (cells for _, cells in grid.good_rows() if time_of(cells) in times)
    while constant and len(rows) < _MOST_SAMPLES * len(grid.sample) and not grid.is_all_sampled:
        pick = itemgetter(*constant)
        if not (changed := next((cells for cells in later if pick(cells) != pick(first)), None)):
            break
        rows += [changed, *islice(later, len(grid.sample) - 1)]
        constant = [at for at in constant if changed[at] == first[at]]
    return rows


def _find_values(grid: Grid, free: list[int], has_times: bool) -> list[int]:
    def may_fill_later(at: int) -> bool:
        return grid.kinds[at] == "missing" and bool(grid.headings[at]) and not grid.is_all_sampled

    def is_incidental(at: int) -> bool:
        heading = grid.headings[at]
        counts_rows = set(grid.steps(at)) in ({1}, {-1}) and (at == 0 or bool(heading))
        if headings.is_pandas_index(heading) or (
            at == 0 and not heading and all(grid.headings[1:])
        ):
            return all(map(str.isdigit, grid.present(at)))
        if has_times and headings.part_of_date(heading) == headings.plain(heading):
            return True
        return headings.is_label(heading) or (headings.is_row_number(heading) and counts_rows)

    numeric = [at for at in free if grid.kinds[at] == "number" or may_fill_later(at)]
    return [at for at in numeric if not is_incidental(at)] or numeric
