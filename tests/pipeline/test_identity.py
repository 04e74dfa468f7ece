import pytest

from growcast.formats.payloads.options import PayloadOptions
from growcast.formats.snapshot import decode_snapshot, encode_snapshot
from tests.formats.payloads.test_otlp import attributes, request
from tests.support.records import NOW, Bench, at


def twice(first, second):
    return [at(0, 1, **first), at(0, 70, **second), at(1, 2, **first), at(1, 71, **second)]


@pytest.mark.parametrize(
    ("first", "second", "name"),
    [
        ({"name": "cpu"}, {"name": "mem", "host": "a"}, "t/k/mem{host=a}"),
        ({"metric": "m", "tags": {"d": "0"}}, {"metric": "m", "tags": {"d": "1"}}, "t/k/m{d=1}"),
        ({"sensor_id": 1}, {"sensor_id": 2}, "t/k{sensor_id=2}"),
        ({}, {"name": "mem"}, "t/k/mem"),
        ({"name": "cpu"}, {}, "t/k/unnamed"),
    ],
)
def test_the_first_metric_under_a_key_keeps_its_name(first, second, name):
    bench = Bench().feed(*twice(first, second), key=b"k")
    assert bench.values_by_series() == {"t/k": [1, 2], name: [70, 71]}


@pytest.mark.parametrize("fields", [{"key": "k", "name": "{}"}, {"name": "cpu", "trace": "{}"}])
def test_other_fields_split_nothing(fields):
    rows = [at(n, n, **{k: v.format(n) for k, v in fields.items()}) for n in range(3)]
    assert Bench().feed(*rows, key=b"k").values_by_series() == {"t/k": [0, 1, 2]}


@pytest.mark.parametrize(("key_path", "name"), [(None, "swap.x{host=k}"), ("tags.host", "swap.x")])
def test_a_path_into_telegrafs_json_keeps_measurements_apart(key_path, name):
    rows = [
        {"name": measurement, "tags": {"host": "k"}, "fields": {"x": value}}
        for measurement, value in (("mem", 1), ("swap", 70), ("mem", 2))
    ]
    bench = Bench(payload=PayloadOptions(key_path=key_path, value_path="fields.x"))
    assert bench.feed(*rows, key=b"k").values_by_series() == {"t/k": [1, 2], f"t/k/{name}": [70]}


def test_scopes_that_differ_in_attributes_are_kept_apart():
    rows = [
        request("gauge", [{"asInt": value}], scope={"attributes": attributes({"lane": lane})})
        for lane, value in (("a", 1), ("b", 70), ("a", 2))
    ]
    assert Bench().feed(*rows).values_by_series() == {"t/m": [1, 2], "t/m{otel.scope.lane=b}": [70]}


def test_otlp_streams_that_differ_in_unit_or_type_are_kept_apart():
    gauge, in_seconds = request("gauge", [{"asInt": 1}]), request("gauge", [{"asInt": 2}])
    in_seconds["resourceMetrics"][0]["scopeMetrics"][0]["metrics"][0]["unit"] = "s"
    counter = request("sum", [{"asInt": 3}], isMonotonic=True)
    assert list(Bench().feed(gauge, in_seconds, counter).partition.series) == [
        "m",
        "m{otel.unit=s}",
        "m{otel.temporality=cumulative}",
    ]


def test_state_from_version_1_goes_to_the_first_metric_that_comes():
    old = Bench().feed(at(-1), key=b"k")
    snapshot = decode_snapshot(encode_snapshot(old.partition.snapshot(old.partition.series["k"])))
    snapshot.cursor.identity, snapshot.offset = None, 0
    bench = Bench()
    bench.registry.restore(bench.partition, "t/k", snapshot)
    bench.feed(*twice({"name": "cpu"}, {"name": "mem"}), key=b"k")
    assert bench.column("step") == [2, 1, 3, 2]


def test_a_series_does_not_take_the_name_of_an_evicted_one():
    bench = Bench(ttl=10).feed(at(0, name="cpu"), key=b"k")
    for n in range(5):
        bench.feed(at(n, name="mem"), key=b"k", sent=NOW + 5000 * n)
    assert list(bench.partition.series) == ["k/mem"]
