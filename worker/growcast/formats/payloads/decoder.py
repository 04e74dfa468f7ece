"""A record's bytes to its items: the entry to this package."""

import codecs
from collections.abc import Callable, Sequence
from datetime import UTC, tzinfo

from growcast.formats.checks import Refusal, checked, is_utf8, show
from growcast.formats.observation import Item, Rejection, Skip
from growcast.formats.payloads import collectd, graphite, influx, java, schema_registry
from growcast.formats.payloads.documents import JsonReader
from growcast.formats.payloads.fast_path import with_fast_path
from growcast.formats.payloads.limits import Batch, OverLimit, check_size
from growcast.formats.payloads.options import Format, PayloadOptions
from growcast.formats.payloads.scalars import TimeReader, make_time_reader, read_number
from growcast.formats.payloads.schema_registry import FindSchema

Decoder = Callable[[bytes], Sequence[Item]]

_LINE_READERS = {
    "influx": influx.read_lines,
    "graphite": graphite.read_lines,
    "collectd": collectd.read_putvals,
}


def make_decoder(
    options: PayloadOptions, zone: tzinfo = UTC, find_schema: FindSchema | None = None
) -> Decoder:
    """The decoder gives at least one item, and depends only on the bytes and their schema.

    It raises nothing but what `find_schema` does. `zone` is that of ISO times which name none.
    """
    if options.format in java.LAYOUTS:
        return lambda data: (java.read_number(data, options.format),)
    read_time = make_time_reader(options.timestamp_unit, zone)
    decode = _AnyFormat(options, read_time, find_schema).decode
    return with_fast_path(decode, options, read_time)


def detect_line_format(text: bytes) -> Format | None:
    if collectd.is_putval(text):
        return "collectd"
    if graphite.is_graphite(text):
        return "graphite"
    return "influx" if b"=" in text else None


class _AnyFormat:
    def __init__(
        self, options: PayloadOptions, read_time: TimeReader, find_schema: FindSchema | None
    ) -> None:
        self._format = options.format
        self._find_schema = find_schema
        self._read_time = read_time
        self._json = JsonReader(options, read_time)

    def decode(self, data: bytes) -> Sequence[Item]:
        batch = Batch()
        try:
            check_size(data)
            self._read(data, batch)
        except OverLimit as limit:
            return (limit.rejection,)
        except Refusal as refusal:
            return (refusal.rejection,)
        return batch.items or (Skip("missing_value"),)

    def _read(self, data: bytes, batch: Batch) -> None:
        auto = self._format == "auto"
        if schema_registry.is_framed(data):
            if self._format in ("influx", "graphite", "otlp"):
                raise Refusal("unreadable", f"The record is not {self._format}.")
            self._json.read_root(schema_registry.read_document(data, self._find_schema), batch)
            return
        # OTLP starts with the tag of resource_metrics and holds that of scope_metrics, which is a
        # control character that no text format has.
        if self._format == "otlp" or (auto and data[:1] == b"\n" and b"\x12" in data):
            from growcast.formats.payloads import otlp_protobuf

            otlp_protobuf.read_request(data, batch)
            return
        text = data.removeprefix(codecs.BOM_UTF8).strip()
        if not text:
            raise Refusal("unreadable", "The record is empty.")
        structured = text[0] in b"{["
        lines = detect_line_format(text) if auto and not structured else self._format
        if lines in _LINE_READERS and not (lines == "collectd" and structured):
            _LINE_READERS[lines](text, batch, self._read_time)
            return
        try:
            self._json.read(text, batch)
        except Refusal as refusal:
            batch.add(self._not_json(text, refusal.rejection, structured))

    def _not_json(self, data: bytes, fault: Rejection, structured: bool) -> Item:
        text = data.decode(errors="surrogateescape")
        if not is_utf8(text):
            return Rejection(
                "invalid_utf8", "The record is not valid UTF-8. If it is a Java number, set format."
            )
        if structured or self._format not in ("auto", "json"):
            return fault
        try:
            return checked(read_number(text), None, None)  # such as +1, .5 or nan
        except Refusal:
            return Rejection("unreadable", f"{show(text)} is not in a format that is known.")
