"""A Parquet file as a grid, read by pyarrow a batch at a time."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from growcast.errors import GrowcastError
from growcast.formats.files.grid import Grid, Row
from growcast.formats.files.source import Source

_BATCH_CELLS = 200_000


def read_grids(source: Source) -> Iterator[Grid]:
    try:
        import pyarrow
        import pyarrow.parquet
    except ImportError:
        raise GrowcastError(
            f"{source.name} is a Parquet file, which needs pyarrow: run `pip install pyarrow`, "
            "or install growcast[parquet]."
        ) from None

    @contextmanager
    def opened() -> Iterator[Any]:
        try:
            with source.open_bytes() as stream:
                yield pyarrow.parquet.ParquetFile(stream, pre_buffer=False, buffer_size=2**16)
        except (pyarrow.ArrowException, ValueError) as error:
            raise GrowcastError(f"{source.name} is a damaged Parquet file: {error}") from None

    def simple_columns(table: Any) -> Iterator[tuple[str, Any]]:
        """Nested fields are named with dots, as in JSON. Lists and bytes are left out."""
        while any(pyarrow.types.is_struct(kind) for kind in table.schema.types):
            table = table.flatten()
        for name, column in zip(table.column_names, table.columns, strict=True):
            if not re.match(r"(\w+_)?(list|map|binary)|extension", str(column.type)):
                yield name, column

    def rows() -> Iterator[Row]:
        with opened() as file:
            number = 0
            for batch in file.iter_batches(max(1, _BATCH_CELLS // len(headings))):
                columns = [
                    column.cast(pyarrow.string()).fill_null("").to_pylist()
                    for _, column in simple_columns(pyarrow.table(batch))
                ]
                for cells in zip(*columns, strict=True):
                    yield (number := number + 1), list(cells)

    with opened() as file:
        headings = [name for name, _ in simple_columns(file.schema_arrow.empty_table())]
    if headings:
        yield Grid(headings, rows)
