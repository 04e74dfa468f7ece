"""A table as text: its headings, and its rows of cells."""

import re
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime
from functools import lru_cache
from itertools import islice, pairwise
from operator import itemgetter
from typing import Literal

from growcast.errors import GrowcastError
from growcast.formats.files.dates import is_date
from growcast.formats.files.numbers import is_missing, is_number
from growcast.formats.observation import Rejection

Kind = Literal["date", "number", "text", "missing"]
Row = tuple[int, list[str] | Rejection]
"""A line number, and one cell for each heading."""

SAMPLE_ROWS = 2000
_SAMPLE_CELLS = 200_000
_PLAIN_NUMBER = re.compile(r"-?\d{1,30}(\.\d+)?([eE]\+?\d\d?)?")


class Unusable(GrowcastError):
    """A table lacks a column that it needs, though another in the same file may have it."""


def mostly(verdicts: Sequence[object]) -> bool:
    return sum(map(bool, verdicts)) >= 0.7 * len(verdicts)


@lru_cache(maxsize=4096)
def kind_of_cell(cell: str) -> Kind:
    if is_missing(cell):
        return "missing"
    return "number" if is_number(cell) else "date" if is_date(cell) else "text"


def kind_of_column(cells: Sequence[str]) -> Kind:
    """What most cells are, of those that are not missing. A tie goes to dates, then numbers."""
    present = [cell for cell in cells if not is_missing(cell)]
    kinds = [kind_of_cell(cell) for cell in present[:: len(present) // 100 + 1]]
    choices: tuple[Kind, ...] = ("date", "number", "text")
    return max(choices, key=kinds.count) if kinds else "missing"


class Grid:
    def __init__(
        self, headings: list[str], rows: Callable[[], Iterator[Row]], delimiter: str = ""
    ) -> None:
        """A heading is empty where the file gives none. Only CSV has a `delimiter`."""
        self.headings = headings
        self.rows = rows
        self.delimiter = delimiter
        self.name = ""
        """What the file calls the table, which its series' names then start with."""
        self.start: datetime | None = None
        """The start of the report, where the file's comments give it."""
        size = min(SAMPLE_ROWS, 50 + _SAMPLE_CELLS // max(1, len(headings)))
        self.sample = [cells for _, cells in islice(self.good_rows(), size)]
        self.is_all_sampled = len(self.sample) < size
        self.kinds = [kind_of_column(self.column(at)) for at in range(len(headings))]

    def good_rows(self) -> Iterator[tuple[int, list[str]]]:
        return ((line, cells) for line, cells in self.rows() if isinstance(cells, list))

    def column(self, at: int) -> list[str]:
        """The sample's cells."""
        return [cells[at] for cells in self.sample]

    def present(self, at: int) -> list[str]:
        """Those that are not missing."""
        return [cell.strip() for cell in self.column(at) if not is_missing(cell)]

    def numbers(self, at: int) -> list[float]:
        """Those that are plain numbers."""
        cells = (cell.replace(",", ".") for cell in self.present(at))
        return [float(cell) for cell in cells if _PLAIN_NUMBER.fullmatch(cell)]

    def steps(self, at: int) -> list[float]:
        """The changes from one number to the next."""
        return [after - before for before, after in pairwise(self.numbers(at)) if after != before]

    def distinct(self, positions: Sequence[int]) -> int:
        """How many of the sample's rows the columns tell apart."""
        return len(set(map(itemgetter(*positions), self.sample)))
