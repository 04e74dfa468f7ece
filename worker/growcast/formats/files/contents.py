"""Whatever a file holds, as items in the file's own order: payloads, one table, or several."""

import logging
from collections.abc import Iterator
from itertools import chain, islice

from growcast.errors import GrowcastError
from growcast.formats.checks import show
from growcast.formats.files import delimited, parquet, workbook
from growcast.formats.files.cells import GridReader
from growcast.formats.files.grid import Grid, Unusable
from growcast.formats.files.json_lines import JsonLines, find_records
from growcast.formats.files.options import FileOptions
from growcast.formats.files.source import Source
from growcast.formats.files.spool import Numbered
from growcast.formats.observation import Observation
from growcast.formats.payloads.options import PayloadOptions

log = logging.getLogger(__name__)


class Contents:
    def __init__(self, source: Source, options: FileOptions, payload: PayloadOptions) -> None:
        self.source = source
        self.labelled_lines: set[int] | None = None
        """Complete once `rows` has ended."""
        self.options = options
        self._payload = payload

    def rows(self) -> Iterator[Numbered]:
        source, options = self.source, self.options
        if source.kind == "parquet":
            yield from self._of_grids(parquet.read_grids(source))
        elif source.kind == "workbook":
            yield from self._of_grids(workbook.read_grids(source, options.sheet))
        elif not (records := find_records(source, self._payload)):
            yield from self._of_grids(delimited.read_grids(source, options.delimiter))
        elif grids := (lines := JsonLines(records, options, self._payload)).grids():
            yield from self._of_grids(grids)
        else:
            for line, item in lines.items():
                if isinstance(item, Observation):
                    item.key = item.key or source.stem
                yield line, item
        yield from source.overlong_lines()

    def progress(self) -> float:
        return self.source.progress()

    def _of_grids(self, grids: Iterator[Grid]) -> Iterator[Numbered]:
        grids = (grid for grid in grids if grid.sample)
        first = list(islice(grids, 2))
        if not first:
            raise self.source.nothing_to_read(f"{self.source.name} has no rows of data.")
        if len(first) == 1:
            try:
                reader = GridReader(first[0], self.options, self.source.stem)
            except Unusable as fault:
                raise self.source.nothing_to_read(str(fault)) from None
            self.labelled_lines = reader.labelled_lines
            yield from reader.items()
        else:
            yield from self._of_several(chain(first, grids))

    def _of_several(self, grids: Iterator[Grid]) -> Iterator[Numbered]:
        """Beside their series, workbooks and reports hold notes and totals, which have no times."""
        left_out: list[tuple[str, Unusable]] = []
        is_empty = True
        for grid in grids:
            name = grid.name or ", ".join(grid.headings)
            try:
                reader = GridReader(grid, self.options, self.source.stem, needs_times=True)
            except Unusable as fault:
                left_out.append((name, fault))
            else:
                is_empty = False
                if reader.labelled_lines is not None:
                    log.warning("The labels in %s are scored only if it is read alone.", show(name))
                yield from reader.items()
        if is_empty:
            raise GrowcastError(f"No table in {self.source.name} can be used. {left_out[0][1]}")
        for name, reason in left_out:
            log.warning("The table %s is left out. %s", show(name), reason)
