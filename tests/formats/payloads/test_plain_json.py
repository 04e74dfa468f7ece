import pytest

from growcast.formats.observation import Observation
from tests.formats.payloads.support import NOON, items, outcomes


@pytest.mark.parametrize(
    "time",
    [
        NOON,
        NOON // 1000,
        NOON / 1000,
        NOON * 1000,
        NOON * 10**6,
        str(NOON),
        "2025-12-20T12:00:00Z",
        "2025-12-20t12:00:00z",
        "2025-12-20 12:00:00",
        "2025-12-20T13:00:00.000000001+01:00",
    ],
)
@pytest.mark.parametrize("extra", [{}, {"unit": "ms", "counter": True}])
def test_our_own_json(time, extra):
    record = {"key": "web-1", "timestamp": time, "value": 41.2, **extra}
    assert items(record) == [Observation(41.2, "web-1", NOON)]


@pytest.mark.parametrize(
    "text", ["0.5", " 0.5\r\n", "\n0.5", "5e-1", ".5", "+0.5", '"0.5"', "\ufeff0.5"]
)
def test_a_bare_number(text):
    assert items(text) == [Observation(0.5)]


@pytest.mark.parametrize(("key", "expected"), [(7, "7"), ("", None), (None, None), ("é", "é")])
def test_keys(key, expected):
    assert items({"key": key, "value": 1}) == [Observation(1, expected)]


@pytest.mark.parametrize("time", [-725_846_400_000, 0, 1000])
def test_a_unit_overrides_the_guess(time):
    assert items({"timestamp": time, "value": 1}, timestamp_unit="ms")[0].timestamp == time


@pytest.mark.parametrize("time", [19700102, "19700102"])
def test_a_compact_date(time):
    assert items({"timestamp": time, "value": 1})[0].timestamp == 86_400_000


BAD = [
    (b'{"value": NaN}', "not_finite"),
    (b'{"value": "NaN"}', "not_finite"),
    (b'{"value": -Infinity}', "not_finite"),
    (b'{"value": 1e999}', "not_finite"),
    (b'{"value": %s}' % (b"9" * 400), "not_finite"),
    (b'{"value": %s}' % (b"9" * 5000), "not_finite"),
    (b'{"value": true}', "invalid_value"),
    (b'{"value": "high"}', "invalid_value"),
    (b'{"value": [1]}', "invalid_value"),
    (b'{"reading": 1}', "invalid_value"),
    (b"true", "invalid_value"),
    (b'{"value": null}', "missing_value"),
    (b'{"value": 1, "key": ["a"]}', "invalid_key"),
    (b'{"value": 1, "key": true}', "invalid_key"),
    (b'{"value": 1, "key": "\xff"}', "invalid_utf8"),
    (b'{"value": 1, "key": "\\ud800"}', "invalid_utf8"),
    (b'{"value": 1, "key": "%s"}' % (b"k" * 4097), "name_too_long"),
    (b'{"value": 1, "timestamp": "soon"}', "invalid_timestamp"),
    (b'{"value": 1, "timestamp": true}', "invalid_timestamp"),
    (b'{"value": 1, "timestamp": NaN}', "invalid_timestamp"),
    (b'{"value": 1, "timestamp": 1e300}', "invalid_timestamp"),
    (b'{"value": 1, "timestamp": %d}' % 10**28, "invalid_timestamp"),
]


@pytest.mark.parametrize(("bad", "reason"), BAD, ids=lambda value: repr(value)[:40])
def test_a_bad_item_has_a_reason_and_costs_only_itself(bad, reason):
    assert outcomes(bad) == [reason]
    assert outcomes(b'[1, %s, {"value": 2}]' % bad) == [1, reason, 2]


@pytest.mark.parametrize(
    ("record", "reason"),
    [
        (b"", "unreadable"),
        (b"hello", "unreadable"),
        (b'{"value": 1', "unreadable"),
        (b"[\n1,\n2\n", "unreadable"),
        (b"\0\0\0\0\x01\x02", "unreadable"),
        (b"\xff\xfe", "invalid_utf8"),
        (b"nan", "not_finite"),
        (b"[]", "missing_value"),
    ],
)
def test_records_without_items(record, reason):
    assert outcomes(record) == [reason]


def test_one_document_a_line():
    assert outcomes('{"value": 1}\n{"value"\n\n{"value": 2}\n') == [1, "unreadable", 2]


PATHS = {"key_path": "$.device.host.name", "time_path": "at", "value_path": "readings[1].temp"}
READING = {"device": {"host.name": "a"}, "at": NOON, "readings": [{}, {"temp": "2.5"}]}


def test_paths():
    assert items([READING, READING], **PATHS) == [Observation(2.5, "a", NOON)] * 2


@pytest.mark.parametrize(
    ("option", "reason"),
    [
        ("key_path", "invalid_key"),
        ("time_path", "invalid_timestamp"),
        ("value_path", "invalid_value"),
    ],
)
def test_a_path_that_leads_nowhere_is_named(option, reason):
    (rejection,) = items(READING, **PATHS | {option: "typo"})
    assert rejection.reason == reason
    assert "'typo'" in rejection.detail


def test_paths_leave_other_formats_readable_but_win_where_they_fit():
    metric = {"name": "cpu", "fields": {"idle": 1, "busy": 2}}
    assert outcomes([{"value": 3}, 4, metric], **PATHS) == [3, 4, 1, 2]
    assert items(metric, value_path="fields.busy") == [Observation(2, identity="cpu.busy")]


def test_a_set_format_is_not_second_guessed():
    assert outcomes("cpu idle=1", format="json") == ["unreadable"]
    for name in ("influx", "telegraf-json", "prometheus", "otlp", "otlp-json"):
        assert outcomes({"value": 1}, format=name) == ["unreadable"]


def test_connect_envelope():
    own = {"key": "a", "timestamp": NOON, "value": 1.5}
    assert items({"schema": {"type": "struct"}, "payload": own}) == [Observation(1.5, "a", NOON)]
    assert outcomes({"schema": {"type": "double"}, "payload": 1.5}) == [1.5]
    assert outcomes({"schema": None, "payload": None}) == ["tombstone"]


@pytest.mark.parametrize("prefix", ["", "payload."])
def test_paths_into_a_connect_envelope(prefix):
    record = {"schema": None, "payload": {"after": {"price": 3}}}
    assert outcomes(record, value_path=f"{prefix}after.price") == [3]


_LOGICAL = "org.apache.kafka.connect.data"
_FIELDS = [
    {"field": "value", "name": f"{_LOGICAL}.Decimal", "parameters": {"scale": "2"}},
    {"field": "timestamp", "name": f"{_LOGICAL}.Date"},
]
TYPED_ENVELOPE = {"schema": {"fields": _FIELDS}, "payload": {"value": "+y4=", "timestamp": 2}}


def test_connect_decimals_and_dates_are_explained_by_the_schema():
    assert items(TYPED_ENVELOPE) == [Observation(-12.34, None, 2 * 86_400_000)]


_CENTS = {"type": "bytes", "name": f"{_LOGICAL}.Decimal", "parameters": {"scale": "2"}}


@pytest.mark.parametrize(
    ("schema", "payload", "path", "outcome"),
    [
        ({"type": "array", "items": _CENTS}, ["AQ==", "0000"], "x[1]", -29293.56),
        ({"type": "map", "values": _CENTS}, {"a": "AQ=="}, "x.a", 0.01),
        ({"type": "map", "values": _CENTS}, [[7, "AQ=="]], "x[0][1]", 0.01),
        (
            {"name": "io.debezium.data.VariableScaleDecimal"},
            {"scale": 1, "value": "/w=="},
            "x",
            -0.1,
        ),
        ({"type": "bytes"}, "0000", "x", "invalid_value"),
    ],
)
def test_connect_types_at_any_depth(schema, payload, path, outcome):
    record = {"schema": {"fields": [schema | {"field": "x"}]}, "payload": {"x": payload}}
    assert outcomes(record, value_path=path) == [outcome]


def test_a_connect_time_near_1970_has_its_schemas_unit():
    fields = [{"field": "timestamp", "name": "io.debezium.time.MicroTimestamp"}]
    record = {"schema": {"fields": fields}, "payload": {"timestamp": 5000, "value": 1}}
    assert items(record) == [Observation(1, None, 5)]
