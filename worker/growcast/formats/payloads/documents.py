"""A JSON record: its wrappers are taken off, and each document goes to its format's reader."""

from collections.abc import Callable
from functools import partial

from growcast.formats.checks import Refusal
from growcast.formats.observation import Skip
from growcast.formats.payloads import (
    collectd,
    connect,
    metricbeat,
    otlp_json,
    prometheus,
    telegraf,
    vector,
)
from growcast.formats.payloads.json_text import is_json, parse_json
from growcast.formats.payloads.limits import Batch
from growcast.formats.payloads.options import Format, PayloadOptions
from growcast.formats.payloads.plain_json import PlainJson
from growcast.formats.payloads.scalars import TimeReader
from growcast.formats.payloads.subjects import Subjects


def detect_format(document: object) -> Format:
    if isinstance(document, dict) and "key" not in document:
        if prometheus.is_sample(document):
            return "prometheus"
        if telegraf.is_metric(document):
            return "telegraf-json"
        if otlp_json.is_request(document):
            return "otlp-json"
        if "value" in document:
            return "json"
        if collectd.is_value_list(document):
            return "collectd"
        if vector.is_metric(document):
            return "vector"
        if metricbeat.is_event(document):
            return "metricbeat"
    return "json"


def documents_in(root: object) -> list[object]:
    """What an array or a Telegraf batch holds, or else the document itself."""
    if isinstance(root, dict) and telegraf.is_batch(root):
        root = root["metrics"]
    return root if isinstance(root, list) else [root]


class JsonReader:
    def __init__(self, options: PayloadOptions, read_time: TimeReader) -> None:
        self._format = options.format
        self._has_paths = options.has_paths
        self._plain = PlainJson(options, read_time)
        self._subjects = Subjects(options)
        self._readers: dict[Format, Callable[[object, Batch], None]] = {
            "json": self._read_plain,
            "prometheus": partial(prometheus.read_sample, read_time=read_time),
            "telegraf-json": partial(telegraf.read_metric, read_time=read_time),
            "otlp-json": otlp_json.read_request,
            "collectd": partial(collectd.read_value_list, read_time=read_time),
            "vector": partial(vector.read_metric, read_time=read_time),
            "metricbeat": partial(metricbeat.read_event, read_time=read_time),
        }

    def read(self, data: bytes, batch: Batch) -> None:
        try:
            root = parse_json(data)
        except Refusal:
            # Perhaps several documents, one a line. Only a whole first line shows that.
            if b"\n" not in data or not is_json(data.partition(b"\n")[0]):
                raise
            self._read_lines(data, batch)
        else:
            self.read_root(root, batch)

    def _read_lines(self, data: bytes, batch: Batch) -> None:
        batch.expect(data.count(b"\n") + 1)
        for line in filter(bytes.strip, data.split(b"\n")):
            try:
                self.read_root(parse_json(line), batch)
            except Refusal as refusal:
                batch.add(refusal.rejection)

    def read_root(self, root: object, batch: Batch) -> None:
        if connect.is_envelope(root) and not self._claimed(root):
            root = connect.unwrap(root)
            if root is None:
                batch.add(Skip("tombstone"))
                return
        documents = [root] if self._claimed(root) else documents_in(root)
        batch.expect(len(documents))
        for document in documents:
            kind = self._format
            if kind == "auto":
                kind = "json" if self._claimed(document) else detect_format(document)
            try:
                self._readers[kind](document, batch)
            except Refusal as refusal:
                batch.add(refusal.rejection)

    def _read_plain(self, document: object, batch: Batch) -> None:
        self._plain.read(document, batch, self._subjects.of(document, detect_format(document)))

    def _claimed(self, document: object) -> bool:
        return self._has_paths and self._plain.claims(document)
