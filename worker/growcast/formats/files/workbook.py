"""The sheets of an Excel or OpenDocument workbook as grids, read by calamine."""

from collections.abc import Iterator
from datetime import date, time, timedelta
from functools import partial
from typing import TYPE_CHECKING

from growcast.errors import GrowcastError
from growcast.formats.checks import show
from growcast.formats.files.grid import Grid
from growcast.formats.files.header import Record, make_grid
from growcast.formats.files.source import Source

if TYPE_CHECKING:
    from python_calamine import CalamineSheet


def read_grids(source: Source, wanted: str | None) -> Iterator[Grid]:
    """The sheet that is `wanted`, or else all that are visible."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    try:
        with source.open_bytes() as stream:
            book = CalamineWorkbook.from_filelike(stream)
        if wanted is not None and wanted not in book.sheet_names:
            known = ", ".join(map(show, book.sheet_names))
            raise GrowcastError(f"--sheet {wanted!r} is not a sheet. The sheets are {known}.")
        visible = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
        sheets = [book.get_sheet_by_name(name) for name in ([wanted] if wanted else visible)]
    except CalamineError as error:
        raise GrowcastError(
            f"{source.name} cannot be read as an Excel workbook: {error}. If it is a zip "
            "archive, unpack it first."
        ) from None
    grids = {
        sheet.name: make_grid(partial(_records, sheet))
        for sheet in sheets
        if sheet.height and next(_records(sheet), None)
    }
    has_several = sum("number" in grid.kinds for grid in grids.values()) > 1
    for name, grid in grids.items():
        grid.name = name if has_several else ""
        yield grid


def _records(sheet: "CalamineSheet") -> Iterator[Record]:
    for number, row in enumerate(sheet.iter_rows(), 1):
        cells = [_text(cell) for cell in row]
        if "".join(cells).strip():
            yield number, cells


def _text(cell: object) -> str:
    if isinstance(cell, date | time):
        return cell.isoformat()
    if isinstance(cell, timedelta):
        return str(cell.total_seconds())
    return str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)
