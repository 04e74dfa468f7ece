"""Forecast records to export, and a receiver that reads the wire without the exporter's code."""

import json
import math
import struct
import time
from contextlib import contextmanager
from types import SimpleNamespace

import cramjam
from google.protobuf.empty_pb2 import Empty
from google.protobuf.unknown_fields import UnknownFieldSet
from prometheus_client.parser import text_string_to_metric_families

from growcast.export.exporter import Exporter
from growcast.monitoring.export_catalog import ExportMetric
from growcast.monitoring.metrics import Metrics
from growcast.settings.export import Export
from tests.deploy.servers import ask
from tests.support.stand_in import SilentHandler, serving

MINUTE = 60_000
RESULTS = 5
"""The samples of a plain record."""


def now():
    return round(time.time() * 1000)


def record(series, timestamp, value=2.0, **more):
    band = {"expected": value + 0.5, "lower": value - 1, "upper": value + 1, "anomaly_score": 0.0}
    fields = {"schema": 1, "series": series, "timestamp": timestamp, "value": value, **band}
    return json.dumps(fields | more).encode()


def fleet(topic, hosts, times):
    return [record(f"{topic}/load{{host={n}}}", at) for at in times for n in range(hosts)]


def stored(url, selector):
    """The times that Prometheus holds, by host."""
    found = ask(url, "query", query=f"{selector}[30d]", time=time.time() + 86_400)["result"]
    return {
        each["metric"].get("host"): [round(at * 1000) for at, _ in each["values"]] for each in found
    }


class Exporting:
    """An exporter whose pauses are noted, and take no time."""

    def __init__(self, url, **settings):
        self.metrics, self.pauses = Metrics(ExportMetric), []
        self.exporter = Exporter(Export(remote_write_url=url, **settings), self.metrics, self.wait)

    def wait(self, seconds):
        self.pauses += [seconds] if seconds else []
        if len(self.pauses) > 20:
            raise TimeoutError(self.exporter.sender.failure)

    def __call__(self, *partitions):
        self.exporter.export(partitions)
        return self

    def count(self, name, **labels):
        families = text_string_to_metric_families(self.metrics.scrape().decode())
        return sum(
            sample.value
            for family in families
            for sample in family.samples
            if family.name == f"growcast_export_{name}" and labels.items() <= sample.labels.items()
        )


def _fields(data, number):
    return [f.data for f in UnknownFieldSet(Empty.FromString(data)) if f.field_number == number]


def decode(body):
    """A WriteRequest's samples, by the field numbers in the specification."""
    samples = []
    for series in _fields(bytes(cramjam.snappy.decompress_raw(body)), 1):
        pairs = [(_fields(p, 1)[0].decode(), _fields(p, 2)[0].decode()) for p in _fields(series, 1)]
        assert [name for name, _ in pairs] == sorted(dict(pairs))
        for sample in _fields(series, 2):
            [bits], [at] = _fields(sample, 1) or [0], _fields(sample, 2)
            [value] = struct.unpack("<d", struct.pack("<Q", bits))
            value = hex(bits) if math.isnan(value) else value
            samples.append(SimpleNamespace(labels=dict(pairs), time=at, value=value))
    return samples


@contextmanager
def receiver(tls=None):
    """Keeps the requests, and the samples of those that it takes.

    `judge` is given each one's samples. It may return a status, a text and headers to answer with.
    """
    state = SimpleNamespace(requests=[], samples=[], judge=lambda _: None)

    class Handler(SilentHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers["Content-Length"]))
            state.requests.append(SimpleNamespace(path=self.path, headers=self.headers, body=body))
            samples = decode(body)
            status, text, *headers = state.judge(samples) or (204, "")
            state.samples += samples if status == 204 else []
            self.send_response(status)
            for name, value in (*headers, ("Content-Length", len(text))):
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(text.encode())

    with serving(Handler, tls) as state.url:
        yield state
