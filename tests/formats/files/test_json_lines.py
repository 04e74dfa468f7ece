import json

import pytest

from growcast.formats.payloads.options import PayloadOptions

A, B = "2024-01-13", "2024-01-14"
CLEAN = [("a", A, 1.5), ("a", B, 2)]


def lines(make):
    return "".join(json.dumps(make(day, value)) + "\n" for _, day, value in CLEAN)


def own(day, value):
    return {"key": "a", "timestamp": day, "value": value}


@pytest.mark.parametrize(
    "make",
    [
        own,
        lambda day, value: [own(day, value)],
        lambda day, value: {"schema": None, "payload": own(day, value)},
        lambda day, value: {"name": "a", "labels": {}, "timestamp": day, "value": str(value)},
        lambda day, value: {"ts": day, "host": "a", "reading": value, "ok": True},
        lambda day, value: {"timestamp": day, "sensor": "a", "value": value, "label": 0},
        lambda day, value: {"when": day, "a": value},
        lambda day, value: {"meta": {"at": day, "name": "a"}, "data": {"temp": value}},
        lambda day, value: own(f"{day[-2:]}/01/2024", value),
    ],
)
def test_all_give_the_clean_result(read, make):
    assert read(lines(make), "data.jsonl") == CLEAN


@pytest.mark.parametrize("indent", [None, 2])
@pytest.mark.parametrize("field", ["value", "reading"])
def test_one_json_array(read, indent, field):
    rows = [{"key": key, "timestamp": day, field: value} for key, day, value in reversed(CLEAN)]
    assert read(json.dumps(rows, indent=indent)) == CLEAN


def test_line_protocol(read):
    content = "# export\ncpu,host=a idle=1.5 1705104000000000000\n"
    assert read(content) == [("cpu.idle{host=a}", A, 1.5)]


def test_collectd_and_tagged_graphite(read):
    assert read("PUTVAL a/b/c 1705104000:1.5\n") == [("b.c{host=a}", A, 1.5)]
    assert read("m;z=1;host=a 1.5 1705104000\n") == [("m{host=a,z=1}", A, 1.5)]


def test_paths_and_flags(read):
    content = lines(lambda day, value: {"t": day, "who": "a", "x": [value], "y": value, "z": 0})
    paths = PayloadOptions(key_path="who", time_path="t", value_path="x[0]")
    assert read(content, payload=paths) == CLEAN
    assert read(content, key_column="who", value_columns=("y",)) == CLEAN


def test_timezone_and_unit(read):
    assert read(lines(own), timezone="+01:00")[0][1] == "2024-01-12 23:00:00"
    record, millis = '{"timestamp": 86400000, "value": 1}', PayloadOptions(timestamp_unit="ms")
    assert (
        read(record, payload=millis)
        == read(record, timestamp_unit="ms")
        == [("data", "1970-01-02", 1)]
    )


def test_without_keys_or_times(read):
    assert read('{"value": 1}\n2\n') == [
        ("data", "2000-01-01", 1),
        ("data", "2000-01-01 00:00:01", 2),
    ]


def test_bad_lines_are_named(read):
    bad = b'{"broken\n\n{"key": "\xff", "value": 1}\n{"value": NaN}\n{"value": 1}\n'
    assert read(bad + lines(own).encode(), lines=True) == [
        (1, "unreadable"),
        (3, "invalid_utf8"),
        (4, "not_finite"),
        (5, "invalid_timestamp"),
        (6, CLEAN[0]),
        (7, CLEAN[1]),
    ]
