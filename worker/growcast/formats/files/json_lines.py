"""Files with a payload on each line: read as Kafka records are, or else as a table of fields."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

from growcast.formats.checks import Refusal
from growcast.formats.files.grid import SAMPLE_ROWS, Grid, Row
from growcast.formats.files.numbers import is_number
from growcast.formats.files.options import FileOptions
from growcast.formats.files.source import Source
from growcast.formats.files.times import common_unit
from growcast.formats.observation import Item, Observation, Rejection
from growcast.formats.payloads import connect
from growcast.formats.payloads.decoder import make_decoder
from growcast.formats.payloads.documents import detect_format, documents_in
from growcast.formats.payloads.json_text import is_json, parse_json
from growcast.formats.payloads.limits import MAX_RECORD_BYTES, OverLimit
from growcast.formats.payloads.names import as_text
from growcast.formats.payloads.options import PayloadOptions
from growcast.formats.payloads.plain_json import OWN_FIELDS
from growcast.formats.timestamps import from_text
from growcast.model.zones import find_zone

Records = Callable[[], Iterator[tuple[int, bytes]]]


def find_records(source: Source, payload: PayloadOptions) -> Records | None:
    """The file's lines, or the whole of it if it is one JSON document. None for a CSV file."""

    def lines() -> Iterator[tuple[int, bytes]]:
        for number, text in source.lines():
            if (text := text.strip()) and not text.startswith(("#", "//")):
                yield number, text.encode(errors="surrogateescape")

    head = [data for _, data in islice(lines(), 20)]
    if head and head[0][:1] in b"{[" and not is_json(head[0]):
        whole = bytearray()
        for _, data in lines():
            whole += data
            if len(whole) > MAX_RECORD_BYTES:
                break
        if is_json(document := bytes(whole)):
            return lambda: iter([(1, document)])
    decode = make_decoder(PayloadOptions("influx"))
    objects = sum(data[:1] in b"{[" and is_json(data) for data in head)
    points = sum(isinstance(decode(data)[0], Observation) for data in head)
    starts_as_json = bool(head) and head[0].startswith(b'{"')
    is_told = payload.format == "influx" and any(b"=" in data for data in head)
    return lines if objects or starts_as_json or is_told or points > len(head) / 2 else None


class JsonLines:
    def __init__(self, records: Records, options: FileOptions, payload: PayloadOptions) -> None:
        self._records = records
        self._options = options
        self._payload = payload
        documents = (document for _, document in self._documents())
        self._sample = [d for d in islice(documents, SAMPLE_ROWS) if isinstance(d, dict)]

    def is_table(self) -> bool:
        """Whether fields must be found like columns, since the decoder would not know them."""
        options = self._options
        if self._payload.has_paths or not self._sample:
            return False
        if options.time_column or options.key_column or options.value_columns:
            return True
        return sum(map(_is_known, self._sample)) < len(self._sample) / 2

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

    def grid(self) -> Grid:
        fields = list(
            dict.fromkeys(name for document in self._sample for name in _flatten(document))
        )

        def rows() -> Iterator[Row]:
            for line, document in self._documents():
                if isinstance(document, dict):
                    cells = _flatten(document)
                    yield line, [cells.get(name, "") for name in fields]
                elif isinstance(document, Rejection):
                    yield line, document
                else:
                    yield line, Rejection("unreadable", "The row is not a JSON object.")

        return Grid(fields, rows)

    def _documents(self) -> Iterator[tuple[int, object]]:
        for line, data in self._records():
            try:
                root = parse_json(data)
            except (Refusal, OverLimit) as fault:
                yield line, fault.rejection
                continue
            for document in documents_in(
                connect.unwrap(root) if connect.is_envelope(root) else root
            ):
                yield line, document


def _is_known(document: dict[str, Any]) -> bool:
    if detect_format(document) != "json":
        return True
    time, value = document.get("timestamp"), document.get("value")
    if isinstance(time, str):
        try:
            from_text(time, None)
        except ValueError:
            return False
    if isinstance(value, str) and "," in value and is_number(value):
        return False
    fields = document.keys()
    return fields >= OWN_FIELDS or ("value" in fields and fields <= OWN_FIELDS)


def _flatten(document: dict[str, Any], prefix: str = "") -> dict[str, str]:
    """Nested fields are named with dots. Arrays are left out."""
    cells: dict[str, str] = {}
    for name, value in document.items():
        if isinstance(value, dict):
            cells |= _flatten(value, f"{prefix}{name}.")
        elif not isinstance(value, list):
            cells[prefix + name] = repr(value) if type(value) in (int, float) else as_text(value)
    return cells
