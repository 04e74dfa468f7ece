"""Whatever the bytes, a decoder returns items that the rest of the worker can use."""

import json
import math
import random
from typing import get_args

import msgspec
import pytest
from hypothesis import given
from hypothesis import strategies as st

from growcast.formats.observation import MAX_NAME_LENGTH, Observation
from growcast.formats.payloads.decoder import make_decoder
from growcast.formats.payloads.options import Format, PayloadOptions
from growcast.formats.timestamps import EARLIEST, LATEST
from tests.formats.payloads import (
    test_agents,
    test_otlp,
    test_plain_json,
    test_prometheus,
    test_telegraf,
)
from tests.formats.payloads.support import NOON, items

DECODERS = [make_decoder(PayloadOptions(name)) for name in get_args(Format)]
DECODERS.append(make_decoder(PayloadOptions(value_path="timestamp")))
DECODERS.append(make_decoder(PayloadOptions(timestamp_unit="s", **test_plain_json.PATHS)))

_POINT = test_otlp.point(
    asInt="1", startTimeUnixNano=1, attributes=test_otlp.attributes({"a": "b"})
)
OTLP = test_otlp.request(
    "sum", [_POINT], {"os.type": "x"}, {"name": "s"}, isMonotonic=True, aggregationTemporality=1
)
DOCUMENTS = [
    {"key": "a", "timestamp": NOON, "value": 1.5},
    [{"timestamp": "2025-01-01T00:00:00+01:00", "value": "2"}, 3],
    test_plain_json.READING,
    test_plain_json.TYPED_ENVELOPE,
    test_prometheus.SAMPLE,
    {"metrics": [test_telegraf.METRIC]},
    OTLP,
    test_otlp.request(
        "histogram", [test_otlp.point(count=2, sum=1)], scope={"attributes": [{"key": "a"}]}
    ),
    {"name": "a", "host": "b", "tags": {"c": "d"}, "value": 1},
    {"value": 1, "declared": {"kind": "sum", "start": 1, "count": 2, "identity": "a"}},
    test_agents.VALUE_LIST,
    test_agents.vector("incremental", aggregated_histogram={"count": 2, "sum": 1}, interval_ms=10),
    test_agents.BEAT,
]
SEEDS = [json.dumps(document).encode() for document in DOCUMENTS]
SEEDS += [b'm\\ 1,a=b\\,c x=1i,s="q\\"",y=t 1766232000000000000\nn z=2\n', test_otlp.protobuf(OTLP)]
SEEDS += [
    b"a;b=c 1 1766232000\nd 2 -1",
    b'PUTVAL "a/b-c/d" interval=1 1766232000:1:U',
    b"\0\0\0\0\1[1]",
]
ODD_VALUES = [None, True, "", "\ud800", "x" * 5000, "²", "9" * 5000, -1, 10**400, 2**64, 1e308]
ODD_VALUES += [math.nan, -math.inf, [], {}, [[]], {"\ud800": {}}, "0001-01-01T00:00+23:00"]


def check(data):
    for decode in DECODERS:
        found = decode(data)
        assert found
        assert len(msgspec.json.encode(found[0])) < 6 * MAX_NAME_LENGTH + 200
        assert msgspec.json.encode(found) == msgspec.json.encode(decode(data))
        for item in found:
            if isinstance(item, Observation):
                assert type(item.value) is float
                assert math.isfinite(item.value)
                assert item.key is None or 0 < len(item.key) <= MAX_NAME_LENGTH
                assert item.timestamp is None or type(item.timestamp) is int
                assert EARLIEST <= (item.timestamp or 0) <= LATEST


def mutate(data, rng):
    data = bytearray(data)
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(data) + 1)
        piece = rng.choice(
            [rng.randbytes(1), bytes([rng.choice(b'\\",= \n{}[]-.e0')]), b"9" * 25, b""]
        )
        data[at : at + rng.choice([0, 1, 1, 8])] = piece
    return bytes(data)


def with_odd_values(node):
    """The document with each of its values and names in turn replaced by each odd one."""
    yield from ODD_VALUES
    if isinstance(node, dict):
        for name, value in node.items():
            yield {"\ud800" if key == name else key: inner for key, inner in node.items()}
            yield from (node | {name: odd} for odd in with_odd_values(value))
    elif isinstance(node, list) and node:
        yield from ([odd, *node[1:]] for odd in with_odd_values(node[0]))


@given(st.binary())
def test_random_bytes(data):
    check(data)


@pytest.mark.parametrize("seed", range(len(SEEDS)))
def test_damaged_records(seed):
    rng = random.Random(seed)
    for _ in range(400):
        check(mutate(SEEDS[seed], rng))


@pytest.mark.parametrize("document", DOCUMENTS)
def test_odd_values_anywhere(document):
    for odd in with_odd_values(document):
        check(json.dumps(odd).encode())


SCALARS = st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5)


@given(
    st.fixed_dictionaries(
        {"value": st.floats() | st.floats().map(str) | SCALARS},
        optional={
            "key": SCALARS,
            "timestamp": SCALARS,
            "name": st.just("m") | SCALARS,
            "labels": st.dictionaries(
                st.sampled_from(["a", "__name__"]), st.text("a,", max_size=2)
            ),
        },
    )
)
def test_the_short_cut_changes_nothing(record):
    assert items(record) == items([record])
