"""Where `backtest` writes its records, in the format that the file's name says."""

import bz2
import csv
import gzip
import io
import lzma
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any

from growcast.errors import GrowcastError
from growcast.formats import formulas
from growcast.formats.forecast import ForecastRecord, encode_forecast
from growcast.formats.forecast_columns import ForecastColumns
from growcast.formats.problem import ProblemEvent, encode_problem
from growcast.pipeline.rules import ModelOptions

Write = Callable[[ForecastRecord], object]

_COMPRESSORS: dict[str, Callable[..., Any]] = {".gz": gzip.open, ".bz2": bz2.open, ".xz": lzma.open}
_DELIMITERS = {".csv": ",", ".tsv": "\t"}
_NOT_WRITTEN = {".parquet", ".pq", ".feather", ".arrow", ".avro", ".orc", ".xlsx", ".xls", ".ods"}
_NOT_WRITTEN |= {".html", ".xml", ".yaml", ".pkl", ".h5", ".db", ".sqlite", ".zip", ".zst"}


@contextmanager
def open_output(output: str | None, options: Sequence[ModelOptions]) -> Iterator[Write | None]:
    """`-` is standard output. `options` are the defaults and the rules."""
    if output in (None, "-"):
        yield partial(_write_line, sys.stdout.buffer) if output else None
        return
    name = Path(output.lower())
    opener = _COMPRESSORS.get(name.suffix)
    suffix = Path(name.stem).suffix if opener else name.suffix
    if suffix in _NOT_WRITTEN:
        raise GrowcastError(
            f"--output writes no {suffix} files: end the name in .csv, .tsv, .jsonl or .json, "
            "and add .gz to compress it"
        )
    try:
        with (opener or open)(output, "wb") as sink, _writer(sink, suffix, options) as write:
            yield write
    except OSError as error:
        raise GrowcastError(f"cannot write to {output}: {error.strerror}") from None


def written_to(path: Path, events: Iterable[ProblemEvent]) -> Iterator[ProblemEvent]:
    """Pass the events on, and write them as JSON Lines."""
    try:
        with _COMPRESSORS.get(path.suffix.lower(), open)(path, "wb") as sink:
            for event in events:
                sink.write(encode_problem(event) + b"\n")
                yield event
    except OSError as error:
        raise GrowcastError(f"cannot write the problems to {path}: {error.strerror}") from None


def _writer(
    sink: IO[bytes], suffix: str, options: Sequence[ModelOptions]
) -> AbstractContextManager[Write]:
    if suffix in _DELIMITERS:
        leads = list(dict.fromkeys(lead for each in options for lead in each.lead_times))
        limit = any(each.limit is not None for each in options)
        columns = ForecastColumns(max(each.horizon for each in options), leads, limit)
        return _delimited(sink, _DELIMITERS[suffix], columns)
    return _json_array(sink) if suffix == ".json" else _json_lines(sink)


def _write_line(sink: IO[bytes], record: ForecastRecord) -> None:
    sink.write(encode_forecast(record) + b"\n")


@contextmanager
def _json_lines(sink: IO[bytes]) -> Iterator[Write]:
    yield partial(_write_line, sink)


@contextmanager
def _json_array(sink: IO[bytes]) -> Iterator[Write]:
    separator = b"\n"

    def write(record: ForecastRecord) -> None:
        nonlocal separator
        sink.write(separator + encode_forecast(record))
        separator = b",\n"

    sink.write(b"[")
    yield write
    sink.write(b"\n]\n")


@contextmanager
def _delimited(sink: IO[bytes], delimiter: str, columns: ForecastColumns) -> Iterator[Write]:
    with io.TextIOWrapper(sink, "utf-8", "backslashreplace", newline="") as text:
        plain = csv.writer(text, delimiter=delimiter)
        quoting = csv.writer(text, delimiter=delimiter, quoting=csv.QUOTE_NONNUMERIC)

        def write_row(cells: Sequence[object]) -> None:
            quote = any(formulas.needs_quotes(each) for each in cells if isinstance(each, str))
            safe = [formulas.as_text(each) if isinstance(each, str) else each for each in cells]
            (quoting if quote else plain).writerow(safe)

        write_row(columns.headings)
        yield lambda record: write_row(columns.cells(record))
