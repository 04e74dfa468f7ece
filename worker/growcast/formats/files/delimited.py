"""CSV and its kin: the delimiter, and each line's cells."""

import csv
import re
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from functools import partial
from itertools import dropwhile, islice, pairwise, takewhile

from growcast.errors import GrowcastError
from growcast.formats.files.grid import Grid, kind_of_cell
from growcast.formats.files.header import HEAD_ROWS, Record, make_grid, usual_width
from growcast.formats.files.source import Source

Lines = Iterator[tuple[int, str]]

_MOST_LINES_IN_A_ROW = 50
_ONE_COLUMN = "\x1f"  # a delimiter that no line has
_DECLARATION = re.compile(r'"?sep=(.)"?[,;\t]*', re.IGNORECASE)
_DECIMAL_COMMA = re.compile(r"\s*-?[\d.]+(,\d+)?\s*")
_REPORT_START = re.compile(r'"?# ?Start date: ?(\d{8})\b', re.IGNORECASE)
_SPELT = {"\\t": "\t", "tab": "\t", "space": " "}


def read_grids(source: Source, delimiter: str | None) -> Iterator[Grid]:
    """One grid, or one for each part of a Google Analytics report."""
    head = list(islice(((n, text) for n, text in source.lines() if text.strip()), HEAD_ROWS))
    declared = _DECLARATION.fullmatch(head[0][1].rstrip(" ")) if head else None
    first = head.pop(0)[0] + 1 if declared else 1
    delimiter = _SPELT.get(delimiter or "", delimiter) or (declared and declared[1])
    if delimiter and (len(delimiter) != 1 or delimiter in '"\r\n'):
        raise GrowcastError(f"--delimiter must be one character, or tab; not {delimiter!r}.")
    mark = delimiter or _find_delimiter([line for line in head if not line[1].startswith("#")])
    if not next(_records(iter(head), mark), None):
        raise source.nothing_to_read(f"{source.name} is empty.")

    def records(start: int, end: int | None) -> Iterator[Record]:
        lines = dropwhile(lambda line: line[0] < start, source.lines())
        return _records(takewhile(lambda line: line[0] < end, lines) if end else lines, mark)

    if not _report_starts(iter(head)):
        yield make_grid(partial(records, first, None), mark)
        return
    starts = _report_starts(source.lines())
    for line, end in pairwise([*starts, None]):
        assert line
        if any(not cells[0].startswith("#") for _, cells in records(line, end)):
            grid = make_grid(partial(records, line, end), mark)
            grid.start = starts[line]
            yield grid


def _report_starts(lines: Lines) -> dict[int, datetime]:
    """The comments that give a start date, by line."""
    found = {}
    for number, text in lines:
        if match := _REPORT_START.match(text):
            with suppress(ValueError):
                found[number] = datetime.strptime(match[1], "%Y%m%d")
    return found


def _records(lines: Lines, delimiter: str) -> Iterator[Record]:
    """Rows that are not blank. A quote that is never closed costs no other line."""
    ahead: deque[tuple[int, str]] = deque()
    blank = f"{delimiter} \t\xa0"
    while entry := ahead.popleft() if ahead else next(lines, None):
        number, text = entry
        if '"' not in text and delimiter != " ":
            if text.strip(blank):
                yield number, text.split(delimiter)
            continue
        cells = None
        if text.count('"') % 2:
            ahead.extend(islice(lines, _MOST_LINES_IN_A_ROW - len(ahead)))
            cells = _take_multiline(text, ahead, delimiter)
        cells = cells or _split_quoted(text.strip(" "), delimiter)
        if "".join(cells).strip():
            yield number, cells


def _split_quoted(text: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return text.split(delimiter)


def _take_multiline(text: str, ahead: deque[tuple[int, str]], delimiter: str) -> list[str] | None:
    lines = (f"{line}\n" for line in [text, *(line for _, line in ahead)])
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        cells = next(reader)
    except csv.Error:
        return None
    for _ in range(reader.line_num - 1):
        ahead.popleft()
    return cells


def _find_delimiter(head: list[tuple[int, str]]) -> str:
    """The one that makes the largest share of cells dates and numbers."""
    texts = [text for _, text in head]
    if (
        texts
        and not re.search(r"[,\d]", texts[0])
        and all(map(_DECIMAL_COMMA.fullmatch, texts[1:]))
    ):
        return _ONE_COLUMN

    def score(delimiter: str) -> float:
        records = list(_records(iter(head[-30:]), delimiter))
        if not records or (delimiter != _ONE_COLUMN and usual_width(records) == 1):
            return -1
        kinds = [kind_of_cell(cell) for _, cells in records for cell in cells[:1000]]
        typed = kinds.count("date") + kinds.count("number")
        return typed / max(1, typed + kinds.count("text"))

    best = max("\t;|,", key=score)
    if score(best) > 0:
        return best
    return max([_ONE_COLUMN, " "], key=score) if score(" ") > 0.4 or score(best) < 0 else best
