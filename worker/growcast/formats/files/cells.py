"""A grid's cells as items."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from math import isfinite

from growcast.errors import GrowcastError
from growcast.formats.checks import Refusal, checked, show
from growcast.formats.files import headings
from growcast.formats.files.columns import Columns, find_columns
from growcast.formats.files.grid import Grid, Unusable
from growcast.formats.files.numbers import NumberColumn, is_missing, vote_on_decimal_mark
from growcast.formats.files.options import FileOptions
from growcast.formats.files.times import CellReader, make_cell_reader
from growcast.formats.formulas import from_text
from growcast.formats.observation import Item, Observation, Rejection, Skip

_NOT_A_TIME = (ValueError, OverflowError, OSError, Refusal)


class GridReader:
    def __init__(
        self, grid: Grid, options: FileOptions, stem: str, needs_times: bool = False
    ) -> None:
        self._grid = grid
        self._columns = columns = find_columns(grid, options)
        if needs_times and not columns.time.positions:
            raise Unusable("No column holds times.")
        self.labelled_lines: set[int] | None = None if columns.label is None else set()
        """The lines marked as anomalies, among those that `items` has given."""
        decimal = options.decimal or _find_decimal_mark(
            grid, [*columns.values, *columns.forecasts.values()]
        )
        if decimal not in (".", ","):
            raise GrowcastError(f"--decimal must be '.' or ',', not {decimal!r}.")
        names = _series_names(grid, columns, stem)
        self._values = [
            (at, name, NumberColumn(grid.column(at), decimal).read)
            for at, name in zip(columns.values, names, strict=True)
        ]
        self._forecasts = [
            (at, name, NumberColumn(grid.column(at), decimal).read)
            for name, at in columns.forecasts.items()
        ]
        self._read_time = self._time_reader(options) if columns.time.positions else None

    def items(self) -> Iterator[tuple[int, Item]]:
        """Observations have no timestamp if the table has no times."""
        keys, time_text, read_time = self._columns.keys, self._columns.time.text, self._read_time
        is_wide = len(self._values) > 1
        label, labelled = self._columns.label, self.labelled_lines
        prefix = f"{self._grid.name}/" if self._grid.name else ""
        timestamp, previous, key = None, None, ""
        for line, cells in self._grid.rows():
            if isinstance(cells, Rejection):
                yield line, cells
                continue
            if read_time and (text := time_text(cells)) != previous:
                try:
                    timestamp, previous = read_time(text), text
                except _NOT_A_TIME:
                    yield line, self._without_time(text, cells)
                    continue
            if label is not None and labelled is not None and _is_true(cells[label]):
                labelled.add(line)
            if keys:
                key = prefix + "/".join([from_text(cells[at]).strip() for at in keys])
            for at, name, read_number in self._values:
                try:
                    value = read_number(cells[at])
                except Refusal as refusal:
                    yield line, refusal.rejection
                    continue
                if value is None:
                    yield line, Skip("missing_value")
                else:
                    series = f"{key}/{name}" if key and is_wide else key or name
                    item = checked(value, series, timestamp)
                    if self._forecasts and isinstance(item, Observation):
                        item.forecasts = self._read_forecasts(cells)
                    yield line, item

    def _read_forecasts(self, cells: list[str]) -> dict[str, float] | None:
        forecasts = {}
        for at, name, read_number in self._forecasts:
            with suppress(Refusal):
                if (number := read_number(cells[at])) is not None and isfinite(number):
                    forecasts[name] = number
        return forecasts or None

    def _without_time(self, text: str, cells: list[str]) -> Item:
        if is_missing(text) and all(is_missing(cells[at]) for at in self._columns.values):
            return Skip("missing_value")
        return Rejection("invalid_timestamp", f"{show(text)} is not a date or a time.")

    def _time_reader(self, options: FileOptions) -> CellReader:
        time = self._columns.time
        heading = self._grid.headings[time.positions[0]]
        sample = [time.text(cells) for cells in self._grid.sample]
        every_cell = ((line, time.text(cells)) for line, cells in self._grid.good_rows())
        read = make_cell_reader(heading, sample, every_cell, options)
        faults = []
        for text in sample:
            try:
                read(text)
            except _NOT_A_TIME as error:
                faults.append(str(error))
            else:
                return read
        raise Unusable(
            f"The times in column {show(heading or time.positions[0] + 1)} cannot be read, "
            f"starting with {show(sample[0])}: {faults[0]}. "
            "Check --time-column, --date-order and --timestamp-unit."
        )


def _is_true(cell: str) -> bool:
    try:
        return abs(float(cell)) > 0
    except ValueError:
        return cell.strip().lower() in ("true", "yes")


def _series_names(grid: Grid, columns: Columns, stem: str) -> list[str]:
    """Of the value columns. Where there are keys, those come before them."""
    values = columns.values
    if len(values) == 1 and headings.is_generic(grid.headings[values[0]]):
        return [grid.name or stem]
    names = [from_text(grid.headings[at]) or f"{stem} ({at + 1})" for at in values]
    counts = Counter(names)
    names = [
        n if counts[n] == 1 else f"{n} ({at + 1})" for n, at in zip(names, values, strict=True)
    ]
    return [f"{grid.name}/{name}" for name in names] if grid.name and not columns.keys else names


def _find_decimal_mark(grid: Grid, values: list[int]) -> str:
    """From the cells if any tells, else from the delimiter where that leaves no doubt."""
    sample = [cells[at].strip() for cells in grid.sample for at in values]
    comma = next((cell for cell in sample if "," in cell), None)
    point = next((cell for cell in sample if "." in cell and not is_missing(cell)), None)
    mark = vote_on_decimal_mark(sample)
    if not mark and (comma or grid.delimiter not in (",", "")):
        mark = vote_on_decimal_mark(cells[at] for _, cells in grid.good_rows() for at in values)
    if mark:
        return mark
    if grid.delimiter == ";":
        # 987 beside 1.234 looks like thousands, in a file from a land of decimal commas.
        doubt = point if point and any(cell.isdigit() for cell in sample) else None
    else:
        doubt = comma if grid.delimiter not in (",", "") else None
    if doubt:
        raise GrowcastError(
            f"The value {show(doubt)} is ambiguous, and no other tells the decimal mark from a "
            "thousands separator. Give --decimal '.' or --decimal ','."
        )
    return "," if comma and grid.delimiter == ";" else "."
