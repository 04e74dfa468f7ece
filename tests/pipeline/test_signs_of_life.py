"""Samples that have no value."""

import struct

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from growcast.formats.observation import Blank, Observation
from growcast.formats.repartition import Export, decode_record, encode_entries
from tests.formats.payloads.support import NOON, NOON_NS, items
from tests.formats.payloads.test_otlp import request
from tests.support.incidents import HOUR, MINUTE, Watch
from tests.support.records import NOW, Bench, assert_replay_agrees, at


def send_nothing(watch, steps, value=None, key="c"):
    for _ in range(steps):
        watch.live("ab", 1)
        sample = {"key": key, "timestamp": watch.now, "value": value}
        watch.send_payloads([sample], refused=["not_finite"])


@pytest.mark.parametrize(
    "payload",
    [
        {"key": "m.f", "timestamp": NOON, "value": None},
        {"key": "m.f", "timestamp": NOON, "value": "NaN"},
        {"name": "m.f", "labels": {}, "timestamp": NOON, "value": "NaN"},
        {"name": "m.f", "labels": {}, "timestamp": NOON, "value": "+Inf"},
        {"name": "m", "fields": {"f": None}, "timestamp": NOON},
        {"name": "m.f", "kind": "absolute", "gauge": {"value": None}, "timestamp": NOON},
        f"m f=NaN {NOON_NS}",
        f"m.f nan {NOON // 1000}",
    ],
)
def test_every_format_says_whose_value_is_missing(payload):
    assert [item.blank for item in items(payload)] == [Blank("m.f", NOON)]


def test_a_staleness_marker_is_no_sign_of_life():
    points = [{"timeUnixNano": NOON_NS, "asDouble": "NaN", "flags": flags} for flags in (0, 1)]
    assert [item.blank for item in items(request("gauge", points))] == [Blank("m", NOON), None]
    numbers = struct.pack(">d", float("nan")), bytes.fromhex("7ff0000000000002")
    assert [items(each, format="java-double")[0].blank for each in numbers] == [Blank(), None]


@pytest.mark.parametrize("value", [None, "NaN"])
def test_missing_values_are_no_silence_and_end_one(value):
    watch = Watch()
    watch.live("abc", 20)
    send_nothing(watch, 20, value)
    watch.restart()
    send_nothing(watch, 10, value)
    assert watch.told() == []
    watch.live("ab", 8)
    assert watch.told() == [("c", "open")]
    send_nothing(watch, 2, value)
    assert watch.told() == [("c", "open"), ("c", "recovered")]


@pytest.mark.parametrize("join", [{"aggregate": "sum"}, {"drop_labels": ["pod"]}])
def test_a_members_missing_values_keep_its_joined_series_alive(join):
    watch = Watch(rules=[{"match": "t/c*", **join}])
    watch.live(["a", "b", "c{pod=1}"], 20)
    send_nothing(watch, 20, key="c{pod=1}")
    watch.live(["a", "b", "c{pod=1}"], 5)
    assert watch.told() == []


def test_an_incident_that_no_value_comes_to_end_is_accepted():
    watch = Watch(accept_after="1h")
    watch.history("abc", 400)
    watch.live("c", 3, level=500)
    send_nothing(watch, HOUR // MINUTE + 3)
    assert watch.told("high") == [("c", "open"), ("c", "accepted")]


SAMPLES = st.lists(
    st.tuples(st.sampled_from([1, 1, 0, -2, 30]), st.booleans(), st.integers(0, 3)),
    min_size=2,
    max_size=30,
)


@given(SAMPLES, st.integers(1, 29))
@settings(max_examples=60)
def test_missing_values_replay_and_cost_no_value_its_place(samples, crash):
    log, minute = [], 0
    for n, (jump, has_value, saved) in enumerate(samples):
        minute += jump
        log.append((at(minute, n if has_value else None, key="a"), NOW + n, saved))
    assert_replay_agrees(log, crash)
    payloads = [payload for payload, *_ in log]
    without = Bench().feed(*(each for each in payloads if each["value"] is not None))
    assert set(without.column("value")) <= set(Bench().feed(*payloads).column("value"))


def test_signs_keep_their_places_in_a_repartition_record_and_stay_out_of_its_entries():
    listed = [Blank("a", 1), Observation(1, "a", 2), Export("host=a", 3), Observation(2, "a", 4)]
    entries = [(item, NOW, 0, offset) for offset, item in enumerate(listed)]
    (record,) = map(decode_record, encode_entries(entries))
    assert list(record.in_order()) == entries
    assert list(record.entries) == entries[1::2]
