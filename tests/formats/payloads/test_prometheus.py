import json

import pytest

from growcast.formats.observation import Observation
from growcast.formats.payloads.decoder import make_decoder
from growcast.formats.payloads.options import PayloadOptions
from growcast.formats.payloads.sample_keys import SampleKeys
from tests.formats.payloads.support import NOON, items, outcomes

SAMPLE = {
    "labels": {"job": "node", "__name__": "node_load1", "instance": "web-1:9100", "zone": ""},
    "name": "node_load1",
    "timestamp": "2025-12-20T12:00:00Z",
    "value": "0.25",
}


@pytest.mark.parametrize("name", ["auto", "prometheus"])
def test_a_sample(name):
    key = "node_load1{instance=web-1:9100,job=node}"
    assert items(SAMPLE, format=name) == [Observation(0.25, key, NOON)]


@pytest.mark.parametrize(
    ("value", "outcome"),
    [("NaN", "missing_value"), ("+Inf", "not_finite"), ("", "invalid_value"), ("1e+06", 1e6)],
)
def test_values(value, outcome):
    assert outcomes(SAMPLE | {"value": value}) == [outcome]


def test_earlier_samples_change_no_later_one():
    decode = make_decoder(PayloadOptions())
    changes = [{}, {"name": "other"}, {"labels": {}}, {"value": "1"}, {"timestamp": NOON + 1}]
    changes += [{"labels": odd} for odd in ({"a": 1}, {"a": "1"}, {"a": "\ud800"}, None, [], "a")]
    for sample in [SAMPLE | change for change in changes] * 2:
        assert list(decode(json.dumps(sample).encode())) == items([sample])


@pytest.mark.parametrize("depth", [300, 100_000])
@pytest.mark.parametrize("after", ["", ',"labels":{}'], ids=["alone", "overridden"])
def test_deep_labels_are_refused(depth, after):
    labels = '{"a":' * depth + '"b"' + "}" * depth
    assert outcomes(f'{{"name":"m","value":"1","labels":{labels}{after}}}') == ["too_deep"]


@pytest.mark.parametrize(
    ("first", "outcome"),
    [(b'{"a":"\xff"}', 1.0), (b"[" * 70 + b"]" * 70, "too_deep")],
    ids=["bytes", "depth"],
)
@pytest.mark.parametrize("time", [b"", b',"timestamp":"2025-12-20T12:00:00Z"'])
def test_overridden_labels_are_read_as_by_the_full_decoder(first, outcome, time):
    sample = b'{"name":"m","value":"1","labels":%s,"labels":{"a":"b"}%s}' % (first, time)
    assert outcomes(sample) == outcomes(b"[%s]" % sample) == [outcome]


def look_up(keys, name, count):
    for at in range(count):
        assert keys[name, b'{"at":"%d"}' % at] == f"{name}{{at={at}}}"


def test_more_series_than_fit_leave_the_first_remembered():
    keys = SampleKeys(capacity=10_000)
    look_up(keys, "m", 100)
    kept = list(keys)
    look_up(keys, "m", 100)
    assert 0 < len(kept) < 100
    assert list(keys) == kept


def test_series_that_have_gone_make_room_in_the_end():
    keys = SampleKeys(capacity=10_000)
    look_up(keys, "old", 100)
    for _ in range(100):
        look_up(keys, "new", 10)
    assert [name for name, _ in keys] == ["new"] * 10
