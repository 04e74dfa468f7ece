"""A file's rows as observations: the entry to this package."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC
from itertools import islice

from growcast.errors import GrowcastError
from growcast.formats.files import order
from growcast.formats.files.cells import GridReader
from growcast.formats.files.delimited import read_grid
from growcast.formats.files.json_lines import JsonLines, find_records
from growcast.formats.files.options import FileOptions
from growcast.formats.files.order import Numbered
from growcast.formats.files.source import Source, open_source
from growcast.formats.observation import Observation, Rejection
from growcast.formats.payloads.options import PayloadOptions
from growcast.model.zones import find_zone

_ORDER_SAMPLE = 100_000
_FIRST_MADE_UP_TIME = 946_684_800_000  # the year 2000, where milliseconds are known by their size
_MADE_UP_STEP = 1000


class Table:
    def __init__(self, source: Source, options: FileOptions, payload: PayloadOptions) -> None:
        self.stem = source.stem
        self._source = source
        self._zone = find_zone(options.timezone)
        self._items = _find_reader(source, options, payload)
        sample = list(islice(self._items(), _ORDER_SAMPLE))
        self._runs_backwards = order.runs_backwards(sample)
        self._has_times = any(
            isinstance(item, Observation) and item.timestamp is not None for _, item in sample
        )
        self._progress: Callable[[], float] = lambda: 0.0

    def rows(self) -> Iterator[Numbered]:
        """Each item with its line number. Every observation has a key and a timestamp."""
        rows = self._turned_round() if self._runs_backwards else self._in_file_order()
        return rows if self._zone is UTC else order.unfold(rows, self._zone)

    def progress(self) -> float:
        """The share that the latest `rows` has given so far."""
        return self._progress()

    def _in_file_order(self) -> Iterator[Numbered]:
        self._progress = self._source.progress
        counts: Counter[str | None] = Counter()
        for line, item in self._items():
            if isinstance(item, Observation):
                item.key = item.key or self.stem
                if item.timestamp is None and self._has_times:
                    item = Rejection("invalid_timestamp", "The row has no time, but others have.")
                elif item.timestamp is None:
                    item.timestamp = _FIRST_MADE_UP_TIME + counts[item.key] * _MADE_UP_STEP
                    counts[item.key] += 1
            yield line, item

    def _turned_round(self) -> Iterator[Numbered]:
        rows = order.oldest_first(list(self._in_file_order()))
        rows.reverse()
        total = len(rows)
        self._progress = lambda: 1 - len(rows) / total
        while rows:
            yield rows.pop()


@contextmanager
def open_table(path: str, options: FileOptions, payload: PayloadOptions) -> Iterator[Table]:
    """`-` is standard input. Raises `GrowcastError` if the file is unreadable or ambiguous."""
    options = replace(options, timestamp_unit=options.timestamp_unit or payload.timestamp_unit)
    with open_source(path, options.encoding) as source:
        yield Table(source, options, payload)


def _find_reader(
    source: Source, options: FileOptions, payload: PayloadOptions
) -> Callable[[], Iterator[Numbered]]:
    if records := find_records(source, payload):
        lines = JsonLines(records, options, payload)
        if not lines.is_table():
            return lines.items
        grid = lines.grid()
    else:
        grid = read_grid(source, options.delimiter)
    if not grid.sample:
        raise GrowcastError(f"{source.name} has no rows of data.")
    return GridReader(grid, options, source.stem).items
