"""CPU time to decode each payload format and to read a large file, beside a bare parse of each."""

import argparse
import csv
import json
import tempfile
import time
from collections import deque
from collections.abc import Callable
from datetime import datetime, timedelta
from pathlib import Path

import msgspec
from google.protobuf.json_format import ParseDict
from opentelemetry.proto.metrics.v1.metrics_pb2 import MetricsData

from growcast.formats.files.options import FileOptions
from growcast.formats.files.reader import open_table
from growcast.formats.payloads.decoder import make_decoder
from growcast.formats.payloads.options import PayloadOptions

SECONDS = 1_766_232_000
OWN = json.dumps({"key": "web-1", "timestamp": SECONDS * 1000, "value": 41.2}).encode()


def payloads() -> dict[str, bytes]:
    tags = {"cpu": "cpu0", "host": "web-1"}
    fields = {f"usage_{at}": 41.2 for at in range(10)}
    field_set = ",".join(f"{name}={value}" for name, value in fields.items())
    metric = {"fields": fields, "name": "cpu", "tags": tags, "timestamp": SECONDS}
    sample = {"labels": tags, "name": "load", "timestamp": "2025-12-20T12:00:00Z", "value": "41.2"}
    attributes = [{"key": key, "value": {"stringValue": value}} for key, value in tags.items()]
    point = {"attributes": attributes, "timeUnixNano": f"{SECONDS}000000000", "asDouble": 41.2}
    metrics = [{"name": name, "gauge": {"dataPoints": [point] * 10}} for name in fields]
    request = {"resourceMetrics": [{"scopeMetrics": [{"metrics": metrics}]}]}
    many = {"__name__": "load"} | {f"label_{at}": f"some-value-{at}" for at in range(8)}
    value_list = {"values": [41.2], "dstypes": ["gauge"], "dsnames": ["value"], "time": SECONDS}
    value_list |= {"host": "web-1", "plugin": "cpu", "plugin_instance": "0", "type": "percent"}
    gauge = {"name": "load", "tags": tags, "kind": "absolute", "gauge": {"value": 41.2}}
    gauge |= {"timestamp": sample["timestamp"]}
    event = {"@timestamp": sample["timestamp"], "metricset": {}, "event": {"module": "system"}}
    event |= {"host": {"name": "web-1"}, "system": {"cpu": fields}}
    return {
        "our JSON": OWN,
        "bare number": b"41.2",
        "line protocol": f"cpu,cpu=cpu0,host=web-1 {field_set} {SECONDS}000000000\n".encode(),
        "Telegraf JSON": json.dumps(metric).encode(),
        "Prometheus JSON": json.dumps(sample).encode(),
        "Prometheus, 8 labels": json.dumps(sample | {"labels": many}).encode(),
        "Graphite": f"load;cpu=cpu0;host=web-1 41.2 {SECONDS}\n".encode(),
        "collectd JSON": json.dumps([value_list]).encode(),
        "Vector": json.dumps({"metric": gauge}).encode(),
        "Metricbeat": json.dumps(event).encode(),
        "OTLP protobuf": ParseDict(request, MetricsData()).SerializeToString(),
        "OTLP JSON": json.dumps(request).encode(),
    }


def cpu_seconds(work: Callable[..., object], *arguments: object, repeats: int = 1) -> float:
    start = time.process_time()
    deque(map(work, *([argument] * repeats for argument in arguments)), maxlen=0)
    return (time.process_time() - start) / repeats


def report_payloads() -> None:
    decode = make_decoder(PayloadOptions())
    bare = min(cpu_seconds(msgspec.json.decode, OWN, repeats=100_000) for _ in range(3))
    for name, data in payloads().items():
        count = len(decode(data))
        cost = min(cpu_seconds(decode, data, repeats=100_000 // count) for _ in range(3)) / count
        print(f"{name:20} {cost * 1e6:5.2f} µs an observation, {cost / bare:4.1f}x bare msgspec")


def report_scrapes(series: int) -> None:
    """Prometheus' keys are remembered, so one record repeated would flatter it."""
    sample = json.loads(payloads()["Prometheus, 8 labels"])
    scrape = [
        json.dumps(sample | {"labels": sample["labels"] | {"label_0": f"web-{at}"}}).encode()
        for at in range(series)
    ]
    decode = make_decoder(PayloadOptions())
    first, *later = (cpu_seconds(deque, map(decode, scrape), 0) / series for _ in range(6))
    print(
        f"Prometheus, {series:,} series: {first * 1e6:.2f} µs an observation in the first scrape,"
        f" {min(later) * 1e6:.2f} µs in later ones, a ratio of {min(later) / first:.2f}"
    )


def read_table(path: Path) -> None:
    with open_table(str(path), FileOptions(), PayloadOptions()) as table:
        deque(table.rows(), maxlen=0)


def read_bare(path: Path) -> None:
    with path.open(newline="") as file:
        deque(((datetime.fromisoformat(at), float(value)) for at, value in csv.reader(file)), 0)


def report_file(rows: int) -> None:
    start = datetime(2025, 1, 1)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "load.csv"
        with path.open("w") as file:
            file.writelines(
                f"{start + timedelta(minutes=at)},{at % 997 / 8}\n" for at in range(rows)
            )
        cost, bare = cpu_seconds(read_table, path), cpu_seconds(read_bare, path)
    print(f"CSV of {rows:,} rows: {cost:.1f} s, {cost / bare:.1f}x a bare csv loop")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    rows = parser.parse_args().rows
    report_payloads()
    report_scrapes(100_000)
    report_file(rows)
