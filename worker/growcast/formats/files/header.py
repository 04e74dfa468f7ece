"""Finding the header among whatever stands above the data, and the rows below it."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import dropwhile, islice, takewhile

from growcast.errors import GrowcastError
from growcast.formats.files import headings
from growcast.formats.files.grid import Grid, Kind, Row, kind_of_cell, kind_of_column
from growcast.formats.observation import Rejection

Record = tuple[int, list[str]]
"""A line number, and the cells of a row that is not blank."""

HEAD_ROWS = 300
MAX_COLUMNS = 200_000


def make_grid(records: Callable[[], Iterator[Record]], delimiter: str = "") -> Grid:
    """There must be at least one record."""
    header_rows, corner, first_line = _find_header(list(islice(records(), HEAD_ROWS)))
    names = _join([[" ".join(cell.split()) for cell in row] for row in header_rows], corner)
    names[0] = names[0].removeprefix("#").lstrip()
    width = len(names)

    def rows() -> Iterator[Row]:
        for line, cells in dropwhile(lambda record: record[0] < first_line, records()):
            if cells in header_rows or (cells[0][:1] == "#" and _is_comment(cells)):
                continue
            if len(cells) == width:
                yield line, cells
            elif "".join(cells[width:]).strip():
                yield line, Rejection("unreadable", f"The row has {len(cells)} cells, not {width}.")
            else:
                yield line, (cells + [""] * width)[:width]

    return Grid(names, rows, delimiter)


def usual_width(records: Sequence[Record]) -> int:
    return Counter(len(cells) for _, cells in reversed(records)).most_common(1)[0][0]


def _is_comment(cells: list[str]) -> bool:
    """Not a key such as `#general`, nor an error such as `#N/A`."""
    if cells[0].startswith("# "):
        return True
    has_data = any(kind_of_cell(cell) in ("date", "number") for cell in cells)
    return not has_data and not cells[0].isupper()


def _find_header(records: Sequence[Record]) -> tuple[list[list[str]], int, int]:
    """The header's rows (one of blanks if it has none), its corner, and the data's first line."""
    body = records[len(records) // 2 :]
    width = usual_width(body)
    if width > MAX_COLUMNS:
        raise GrowcastError(f"The table has {width:,} columns; the limit is {MAX_COLUMNS:,}.")
    widest = min(max(len(cells) for _, cells in body), 2 * width + 100)
    kinds = [kind_of_column([c[at] for _, c in body if at < len(c)]) for at in range(widest)]
    start = next((at for at, (_, cells) in enumerate(records) if _is_data(cells, kinds)), 1)
    candidates = [record for record in records[:start] if _may_be_header(record[1], kinds[:width])]
    if not candidates:
        return [[""] * width], 0, records[min(start, len(records) - 1)][0]
    line, header = max(reversed(candidates), key=lambda record: _header_score(record[1]))
    if levels := _levels(records[:start], header, kinds[:width]):
        return [cells for _, cells in levels], _corner(kinds[:width]), levels[-1][0] + 1
    return [header + [""] * (width - len(header))], 0, line + 1


def _levels(above: Sequence[Record], best: list[str], kinds: list[Kind]) -> list[Record]:
    """The rows of a header that has several, as pandas writes for a MultiIndex; else none.

    A title or a row of units also stands next to a header, so there must be a sign of levels.
    """
    numeric = [at for at, kind in enumerate(kinds) if kind == "number"]

    def names(cells: list[str]) -> list[str]:
        return [cells[at].strip() for at in numeric]

    def fits(record: Record) -> bool:
        cells = record[1]
        is_full_width = len(cells) == len(kinds) and not cells[0].startswith("#")
        return is_full_width and "date" not in map(kind_of_cell, cells)

    stack = list(takewhile(fits, reversed(above)))[::-1]
    index_names = [stack.pop()] if stack and not any(names(stack[-1][1])) else []
    stack = list(takewhile(lambda record: any(names(record[1])), reversed(stack)))[::-1]
    rows = [cells for _, cells in stack]
    if len(rows) < 2 or (best not in rows and not index_names):
        return []
    is_ambiguous = best in rows and len(set(filter(None, names(best)))) < len(numeric)
    corner = _corner(kinds)
    has_corner = corner not in numeric and not any(cells[corner].strip() for cells in rows[:-1])
    has_groups = any(len(set(names(cells))) < len(numeric) for cells in rows[:-1])
    is_bare = not any(map(headings.is_known, rows[-1])) and not any(map(headings.is_known, best))
    if not (index_names or is_ambiguous or has_corner or (has_groups and is_bare and all(rows[0]))):
        return []
    for line, own in index_names:
        return [(line, [a.strip() or b for a, b in zip(own, cells, strict=True)]) for cells in rows]
    return stack


def _corner(kinds: list[Kind]) -> int:
    """The column above whose dates a header names its levels."""
    return kinds.index("date") if "date" in kinds else 0


def _join(rows: list[list[str]], corner: int) -> list[str]:
    """One heading a column. A merged cell has its text only in its first column."""
    for row in rows[:-1]:
        row[corner] = ""
        for at in range(1, len(row)):
            row[at] = row[at] or (row[at - 1] if at != corner else "")
    return ["/".join(dict.fromkeys(filter(None, column))) for column in zip(*rows, strict=True)]


def _is_data(cells: list[str], kinds: list[Kind]) -> bool:
    found = [kind_of_cell(cell) for cell in cells[: len(kinds)]] + ["missing"] * len(kinds)
    pairs = [(want, got) for want, got in zip(kinds, found, strict=False) if want != "text"]
    if "date" in kinds:
        return ("date", "date") in pairs and (len(cells) > 1 or len(kinds) == 1)
    is_numbered_header = headings.are_years(cells) or (not cells[0] and kinds[0] == "number")
    is_title = len(cells) == 1 < len(kinds)
    fits = ("number", "number") in pairs and ("number", "text") not in pairs
    return fits and not is_numbered_header and not is_title


def _may_be_header(cells: list[str], kinds: list[Kind]) -> bool:
    """A title does not reach the last column of data."""
    last = max((at for at, kind in enumerate(kinds) if kind in ("date", "number")), default=0)
    filled = sum(bool(cell.strip()) for cell in cells)
    return filled > 1 or (last < len(cells) and bool(cells[last].strip()))


def _header_score(cells: list[str]) -> tuple[bool, int, int]:
    names = [cell for cell in cells if cell.strip()]
    kinds = list(map(kind_of_cell, names))
    known = any(map(headings.is_known, names))
    return known and "date" not in kinds, len(names), kinds.count("text")
