import subprocess
import sys

import pytest
from google.protobuf.json_format import ParseDict
from msgspec.structs import replace
from opentelemetry.proto.collector.metrics.v1.metrics_service_pb2 import (
    ExportMetricsServiceRequest,
)
from opentelemetry.proto.logs.v1.logs_pb2 import LogsData

from growcast.formats.observation import Blank, Observation, Skip
from tests.formats.payloads.support import NOON, NOON_NS, items, outcomes


def attributes(pairs):
    return [{"key": key, "value": {"stringValue": value}} for key, value in pairs.items()]


def point(**fields):
    return {"timeUnixNano": str(NOON_NS), **fields}


def request(kind, points, resource=None, scope=None, **data):
    metric = {"name": "m", kind: {"dataPoints": points, **data}}
    scoped = {"scope": scope or {}, "metrics": [metric]}
    group = {"resource": {"attributes": attributes(resource or {})}, "scopeMetrics": [scoped]}
    return {"resourceMetrics": [group]}


def protobuf(document):
    return ParseDict(document, ExportMetricsServiceRequest()).SerializeToString()


def in_both(document):
    """The items, which neither the encoding nor naming it may change, less their identities."""
    found = items(document)
    assert found == items(document, format="otlp-json")
    assert found == items(protobuf(document)) == items(protobuf(document), format="otlp")
    return [replace(i, identity="") if isinstance(i, Observation) else i for i in found]


def test_a_gauge():
    labels = attributes({"state": "idle", "cpu": "0"})
    points = [point(asDouble=0.5, attributes=labels), point(asInt="0"), {"asInt": 3}]
    assert in_both(request("gauge", points, {"host.name": "a"})) == [
        Observation(0.5, "m{cpu=0,state=idle}{host.name=a}", NOON, "gauge"),
        Observation(0, "m{}{host.name=a}", NOON, "gauge"),
        Observation(3, "m{}{host.name=a}", None, "gauge"),
    ]


SINCE = {"startTimeUnixNano": NOON_NS - 10 * 10**9}
START = NOON - 10_000


@pytest.mark.parametrize(
    ("monotonic", "temporality", "expected"),
    [
        (True, 2, Observation(30, "m", NOON, "counter", START)),
        (True, 1, Observation(3, "m", NOON, "delta", START, 30)),
        (True, "AGGREGATION_TEMPORALITY_DELTA", Observation(3, "m", NOON, "delta", START, 30)),
        (False, 2, Observation(30, "m", NOON, "gauge")),
        (False, 1, Observation(30, "m", NOON, "gauge", START, 30)),
    ],
)
def test_sums(monotonic, temporality, expected):
    points = [point(asInt="30", **SINCE)]
    document = request("sum", points, isMonotonic=monotonic, aggregationTemporality=temporality)
    assert in_both(document) == [expected]


def test_a_delta_without_an_interval_is_rejected():
    document = request("sum", [point(asInt=1)], isMonotonic=True, aggregationTemporality=1)
    assert [item.reason for item in in_both(document)] == ["invalid_timestamp"]


@pytest.mark.parametrize("kind", ["histogram", "exponentialHistogram", "summary"])
def test_a_histogram_is_a_count_and_a_sum(kind):
    assert in_both(request(kind, [point(count="4", sum=2, **SINCE)])) == [
        Observation(4, "m:rate", NOON, "counter", START),
        Observation(2, "m:mean", NOON, "sum", START, 4),
    ]
    assert len(in_both(request(kind, [point()]))) == (2 if kind == "summary" else 1)


def test_a_delta_histogram_is_a_rate_and_a_mean_at_once():
    points = [point(count="4", sum=-2, **SINCE), point(sum=0, **SINCE)]
    assert in_both(request("histogram", points, aggregationTemporality=1)) == [
        Observation(0.4, "m:rate", NOON, "delta", START, 4),
        Observation(-0.5, "m:mean", NOON, "gauge", None, 4),
        Observation(0, "m:rate", NOON, "delta", START, 0),
        Skip("missing_value", Blank("m:mean", NOON, "{otel.temporality=delta}")),
    ]


def test_null_is_unset():
    nulls = dict.fromkeys(("attributes", "flags", "startTimeUnixNano", "asDouble"))
    document = request("gauge", [point(asInt=1, **nulls)], scope={"name": None, "attributes": None})
    document["resourceMetrics"][0] |= {"resource": None}
    document["resourceMetrics"][0]["scopeMetrics"].append({"scope": None, "metrics": None})
    assert in_both(document) == [Observation(1, "m", NOON, "gauge")]


@pytest.mark.parametrize(
    "body", [None, {"stringValue": "on"}, {"kvlistValue": {}}, {"intValue": 1}]
)
def test_logs_are_not_taken_for_metrics(body):
    logs = {"resourceLogs": [{"scopeLogs": [{"logRecords": [point(body=body)]}]}]}
    for record in (logs, ParseDict(logs, LogsData()).SerializeToString()):
        (refused,) = items(record)
        assert refused.reason == "unreadable"
        assert "logs" in refused.detail
        assert "not OTLP metrics" in refused.detail


def test_points_without_a_usable_value():
    points = [point(), point(asDouble=1, flags=1), point(asDouble="NaN"), point(asDouble=2)]
    *bad, good = in_both(request("gauge", points))
    assert [item.reason for item in bad] == ["missing_value", "missing_value", "not_finite"]
    assert good.value == 2


def test_attributes_of_every_type():
    values = [
        {"intValue": "200"},
        {"boolValue": False},
        {"doubleValue": 1},
        {"bytesValue": "AQI="},
        {"arrayValue": {"values": [{"intValue": 1}, {"stringValue": ""}]}},
        {"kvlistValue": {"values": attributes({"k": "v"})}},
        {},
    ]
    labels = [{"key": key, "value": value} for key, value in zip("abcdefg", values, strict=True)]
    (item,) = in_both(request("gauge", [point(asInt=1, attributes=labels)]))
    assert item.key == r'm{a=200,b=false,c=1.0,d=AQI=,e=[1\,""],f={"k":"v"\},g=}'


def key_of(labels=None, **origin):
    points = [point(asInt=1, attributes=attributes(labels or {}))]
    return in_both(request("gauge", points, **origin))[0].key


def test_resources_and_scopes_are_told_apart():
    keys = [
        key_of({"a": "1"}),
        key_of(resource={"a": "1"}),
        key_of(resource={"a": "2"}),
        key_of(resource={"a": "1", "process.command_line": "java " * 2000}),
        key_of(resource={"a": "1", "process.command_line": "node"}),
        key_of(resource={"a": "1"}, scope={"name": "jetty"}),
        key_of(resource={"a": "1"}, scope={"name": "netty"}),
    ]
    assert len(set(keys)) == len(keys)
    assert max(map(len, keys)) < 30


def test_keys_are_stable():
    resource = {"service.name": "a", "os.type": "linux"}
    key = key_of(resource=resource, scope={"name": "s", "version": "1"})
    assert key == key_of(resource=dict(reversed(resource.items())), scope={"name": "s"})
    assert key == "m{}{service.name=a}#7d3009c85b8b"


def test_a_bad_json_point_costs_only_itself():
    points = [{"asInt": "x"}, {"asInt": 1, "timeUnixNano": 10**25}, {"flags": []}, {"asInt": 2}]
    expected = ["invalid_value", "invalid_timestamp", "unreadable", 2]
    assert outcomes(request("gauge", points)) == expected


def test_protobuf_whose_length_byte_looks_like_json():
    documents = (request("gauge", [point(asInt=1)], {"a": "x" * size}) for size in range(100))
    data = next(data for data in map(protobuf, documents) if data.startswith(b"\n{"))
    assert outcomes(data) == [1]
    assert outcomes(data[:-1]) == ["unreadable"]


def test_protobuf_is_not_loaded_until_needed():
    code = (
        "import sys, growcast.formats.payloads.decoder; sys.exit('google.protobuf' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
