"""collectd, Graphite, Vector, Metricbeat and Java's serializers."""

import pytest

from growcast.formats.observation import Blank, Observation, Skip
from tests.formats.payloads.support import NOON, items, outcomes

VALUE_LIST = {
    "values": [7.5, None, 9],
    "dstypes": ["derive", "derive", "derive"],
    "dsnames": ["rx", "tx", "value"],
    "time": NOON / 1000,
    "host": "a",
    "plugin": "interface",
    "plugin_instance": "lo",
    "type": "if_octets",
    "type_instance": "",
}


@pytest.mark.parametrize("name", ["auto", "collectd"])
def test_collectd_json(name):
    assert items([VALUE_LIST], format=name) == [
        Observation(7.5, "interface.if_octets.rx{host=a,instance=lo}", NOON, "gauge"),
        Skip("missing_value", Blank("interface.if_octets.tx{host=a,instance=lo}", NOON)),
        Observation(9, "interface.if_octets{host=a,instance=lo}", NOON),
    ]
    assert outcomes(VALUE_LIST | {"values": [1]}, format=name) == ["unreadable"]


@pytest.mark.parametrize("name", ["auto", "collectd"])
def test_collectd_putval(name):
    text = (
        "PUTVAL a-1/cpu-0/percent-wait-io interval=10.000 1766232000.000:2.5 N:3\n"
        r'PUTVAL "a/df-my \"disk\"/df" meta:k="x y" 1766232000:1:U:nan'
        "\nPUTVAL a/b 1:1\nPUTNOTIF message=x"
    )
    found = items(text, format=name)
    key = "cpu.percent{host=a-1,instance=0,type_instance=wait-io}"
    assert found[:3] == [
        Observation(2.5, key, NOON),
        Observation(3, key),
        Observation(1, 'df.df.0{host=a,instance=my "disk"}', NOON),
    ]
    assert [i.reason for i in found[3:]] == [*["missing_value"] * 2, "invalid_key", "unreadable"]


@pytest.mark.parametrize("name", ["auto", "graphite"])
def test_graphite(name):
    text = "a.b;z=1;y=p=q 1e3 1766232000\r\na.b\t2  -1\n\na nan 1\na;z 1 1\na x 1\na 1\n"
    found = items(text, format=name)
    assert found[:2] == [Observation(1000, "a.b{y=p=q,z=1}", NOON), Observation(2, "a.b")]
    reasons = ["missing_value", "invalid_key", "invalid_value", "unreadable"]
    assert [item.reason for item in found[2:]] == reasons


@pytest.mark.parametrize("line", [r"my\ cpu x=1 1", 'm s="\na 1 1\n",x=1', r"a\ 2\ 3 x=1"])
def test_line_protocol_is_not_taken_for_graphite(line):
    assert outcomes(line)[-1] == 1


def vector(kind, **value):
    metric = {"name": "m", "namespace": "app", "tags": {"a": "b"}, "kind": kind, **value}
    return {"metric": metric | {"timestamp": "2025-12-20T12:00:00Z"}}


@pytest.mark.parametrize(
    ("event", "expected"),
    [
        (vector("absolute", gauge={"value": 4}), [(4, "", "gauge")]),
        (vector("absolute", counter={"value": 4}), [(4, "", "counter")]),
        (vector("incremental", counter={"value": 4}), [(4, "", "gauge")]),
        (vector("incremental", counter={"value": 4}, interval_ms=2000), [(2, "", "delta")]),
        (
            vector("absolute", aggregated_summary={"count": 4, "sum": 2}),
            [(4, ":rate", "counter"), (2, ":mean", "sum")],
        ),
        (
            vector("incremental", aggregated_histogram={"count": 4, "sum": 2}),
            [(4, ":count", "gauge"), (0.5, ":mean", "gauge")],
        ),
    ],
)
def test_vector(event, expected):
    assert items(event) == items(event["metric"]) == items(event, format="vector")
    assert [(i.value, i.key, i.kind, i.timestamp) for i in items(event)] == [
        (value, f"app.m{part}{{a=b}}", kind, NOON) for value, part, kind in expected
    ]


def test_vectors_sets_are_skipped():
    assert outcomes(vector("incremental", set={"values": ["x"]})) == ["unsupported_kind"]


BEAT = {
    "@timestamp": "2025-12-20T12:00:00.000Z",
    "event": {"module": "system", "duration": 5},
    "metricset": {"name": "core", "period": 10_000},
    "host": {"name": "a"},
    "system": {"core": {"id": 3, "core_id": 1, "state": "on", "idle": {"pct": 0.5}}},
}


def test_metricbeat_names_what_was_measured_and_reads_only_the_modules_numbers():
    expected = [Observation(0.5, "system.core.idle.pct{core.id=3,host=a}", NOON)]
    assert items(BEAT) == items(BEAT, format="metricbeat") == expected
    older = {"metricset": {"module": "system"}, "beat": {"hostname": "a"}}
    assert items(BEAT | {"event": {}, "host": {}} | older) == expected


@pytest.mark.parametrize(
    ("name", "data", "outcome"),
    [
        ("java-double", "c004000000000000", -2.5),
        ("java-double", "7ff8000000000000", "not_finite"),
        ("java-double", "40200000", "unreadable"),
        ("java-float", "40200000", 2.5),
        ("java-long", "ffffffffffffff00", -256),
        ("java-integer", "0000000a", 10),
        ("java-short", "2020", 8224),
    ],
)
def test_java_numbers(name, data, outcome):
    assert outcomes(bytes.fromhex(data), format=name) == [outcome]
