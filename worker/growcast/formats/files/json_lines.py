"""Files of JSON or line protocol: read as Kafka records are, or else as tables."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

from growcast.errors import GrowcastError
from growcast.formats.checks import Refusal, show
from growcast.formats.files import headings
from growcast.formats.files.grid import SAMPLE_ROWS, Grid, Row
from growcast.formats.files.json_tables import NOT_AN_OBJECT, fields_of, flatten, is_time, tables_in
from growcast.formats.files.numbers import is_number
from growcast.formats.files.options import FileOptions
from growcast.formats.files.source import MAX_JSON, Source
from growcast.formats.files.times import common_unit
from growcast.formats.observation import Item, Observation, Rejection
from growcast.formats.payloads import connect
from growcast.formats.payloads.decoder import make_decoder
from growcast.formats.payloads.documents import detect_format, documents_in
from growcast.formats.payloads.json_text import is_json, parse_json
from growcast.formats.payloads.limits import OverLimit
from growcast.formats.payloads.options import PayloadOptions
from growcast.formats.payloads.plain_json import ALL_OWN_FIELDS, OWN_FIELDS
from growcast.formats.timestamps import from_text
from growcast.model.zones import find_zone

Records = Callable[[], Iterator[tuple[int, bytes]]]

_DOCUMENT_START = re.compile(rb'[{\[]\s*($|["{\[])')


def find_records(source: Source, payload: PayloadOptions) -> Records | None:
    """The file's lines, or the whole of it if it is one JSON document. None for a CSV file."""

    def lines() -> Iterator[tuple[int, bytes]]:
        for number, text in source.lines():
            if (text := text.strip()) and not text.startswith(("#", "//")):
                yield number, text.encode(errors="surrogateescape")

    head = [data for _, data in islice(lines(), 20)]
    objects = sum(data[:1] in b"{[" and is_json(data) for data in head)
    if head and head[0][:1] in b"{[" and not is_json(head[0]):
        try:
            document = _whole(lines())
        except (Refusal, OverLimit) as fault:
            if (
                objects <= len(head) / 2
                and _DOCUMENT_START.match(head[0])
                and not is_json(head[-1])
            ):
                raise GrowcastError(
                    f"Cannot read {source.name}. {fault.rejection.detail}"
                ) from None
        else:
            return lambda: iter([(1, document)])
    # Graphite's lines with no tags could as well be a table's, so they are left to be read as one.
    decode = make_decoder(PayloadOptions())
    candidates = [data for data in head if b"=" in data or data.startswith(b"PUTVAL ")]
    points = sum(isinstance(decode(data)[0], Observation) for data in candidates)
    starts_as_json = bool(head) and head[0].startswith(b'{"')
    is_told = payload.format == "influx" and any(b"=" in data for data in head)
    is_told = is_told or payload.format in ("graphite", "collectd")
    return lines if objects or starts_as_json or is_told or points > len(head) / 2 else None


def _whole(lines: Iterator[tuple[int, bytes]]) -> bytes:
    whole = bytearray()
    for _, data in lines:
        whole += data + b"\n"
        if len(whole) > MAX_JSON:
            raise Refusal(
                "too_large",
                f"The JSON is over the limit of {MAX_JSON:,} bytes: write a row on each line.",
            )
    parse_json(document := bytes(whole))
    return document


class JsonLines:
    def __init__(self, records: Records, options: FileOptions, payload: PayloadOptions) -> None:
        self._records = records
        self._options = options
        self._payload = payload
        documents = (document for _, document in self._documents())
        self._sample = [d for d in islice(documents, SAMPLE_ROWS) if isinstance(d, dict)]

    def grids(self) -> Iterator[Grid] | None:
        """The tables, or None if the decoder knows the records and `items` gives them."""
        options = self._options
        if self._payload.has_paths:
            return None
        is_told = options.time_column or options.key_column or options.value_columns
        is_known = self._sample and sum(map(_is_known, self._sample)) >= len(self._sample) / 2
        has_columns = any(name in row for name in options.forecast_columns for row in self._sample)
        has_labels = options.label_column or any(map(_has_label, self._sample))
        if is_known and not (is_told or has_labels or has_columns):
            return None
        roots = [root for _, root in islice(self._roots(), 2)]
        if (len(roots) == 1 or (roots and not _is_row(roots[0]))) and tables_in(roots[0]):
            return self._nested_grids()
        if len(roots) == 1 and isinstance(roots[0], dict) and not (is_told or _is_row(roots[0])):
            raise GrowcastError(
                f"The JSON holds no table of times and values: {show(roots[0])}. If it is one "
                "observation, give --time-path and --value-path."
            )
        return iter([self._grid()]) if self._sample else None

    def items(self) -> Iterator[tuple[int, Item]]:
        times = [document.get("timestamp") for document in self._sample]
        numbers = [time for time in times if isinstance(time, (int, float))]
        payload = replace(
            self._payload, timestamp_unit=self._options.timestamp_unit or common_unit(numbers)
        )
        decode = make_decoder(payload, find_zone(self._options.timezone))
        for line, data in self._records():
            for item in decode(data):
                yield line, item

    def _grid(self) -> Grid:
        fields = fields_of(self._sample)

        def rows() -> Iterator[Row]:
            for line, document in self._documents():
                if isinstance(document, dict):
                    cells = flatten(document)
                    yield line, [cells.get(name, "") for name in fields]
                else:
                    yield line, document if isinstance(document, Rejection) else NOT_AN_OBJECT

        return Grid(fields, rows)

    def _nested_grids(self) -> Iterator[Grid]:
        for line, root in self._roots():
            if isinstance(root, Rejection):
                raise GrowcastError(f"Line {line} cannot be read. {root.detail}")
            yield from (table.grid() for table in tables_in(root))

    def _roots(self) -> Iterator[tuple[int, Any]]:
        for line, data in self._records():
            try:
                root = parse_json(data)
            except (Refusal, OverLimit) as fault:
                yield line, fault.rejection
            else:
                yield line, connect.unwrap(root) if connect.is_envelope(root) else root

    def _documents(self) -> Iterator[tuple[int, object]]:
        for line, root in self._roots():
            if isinstance(root, list) and len(root) == 2 and is_time(root[0]) > is_time(root[1]):
                root = {"time": root[0], "value": root[1]}
            for document in [root] if isinstance(root, Rejection) else documents_in(root):
                yield line, document


def _is_row(root: object) -> bool:
    """Whether one of a file's lines is part of a table, rather than holding tables."""
    if isinstance(root, dict):
        return any(map(headings.is_time, flatten(root)))
    return not (isinstance(root, list) and root and isinstance(root[0], list))


def _has_label(document: dict[str, Any]) -> bool:
    marks = (value for name, value in document.items() if headings.is_label(name))
    return document.keys() >= OWN_FIELDS and any(mark in (0, 1) for mark in marks)


def _is_known(document: dict[str, Any]) -> bool:
    if detect_format(document) != "json":
        return True
    time, value = document.get("timestamp"), document.get("value")
    if isinstance(value, dict | list):
        return False
    if isinstance(time, str):
        try:
            from_text(time, None)
        except ValueError:
            return False
    if isinstance(value, str) and "," in value and is_number(value):
        return False
    fields = document.keys()
    return fields >= OWN_FIELDS or ("value" in fields and fields <= ALL_OWN_FIELDS)
