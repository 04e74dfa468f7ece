import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from growcast.pipeline.batch import BATCH_SIZE
from tests.support.records import NOW, Bench, assert_replay_agrees, at


def test_the_key_is_the_payloads_else_the_records_else_none():
    bench = Bench().feed(at(0, key="own"), at(0), key=b"kafka").feed(at(0))
    assert bench.column("series") == ["t/own", "t/kafka", "t"]


def test_a_bad_record_key_matters_only_when_it_is_needed():
    bench = Bench().feed(at(0, key="own"), at(0), key=b"\xff").feed(1, key=b"k" * 5000)
    assert (bench.column("series"), bench.reasons) == (["t/own"], ["invalid_utf8", "name_too_long"])


def test_bad_items_share_a_letter_and_spare_the_good_ones():
    bench = Bench().feed([at(0), at(1, True), at(2), at(1), at(3, False), at(4)])
    assert bench.column("step") == [1, 2, 3]
    assert [(each.reason, each.count) for each in bench.letters] == [
        ("invalid_value", 2),
        ("late", 1),
    ]


def test_an_idle_series_makes_room_under_the_cap():
    bench = Bench(max_series=1, ttl=10)
    for key, seconds in ((b"a", 0), (b"b", 10), (b"b", 11)):
        bench.feed(1, key=key, sent=NOW + 1000 * seconds)
    assert (bench.column("series"), bench.reasons) == (["t/a", "t/b"], ["max_series"])


@pytest.mark.parametrize("costly", [{"order": 13}, {"max_experts": 8}, {"horizon": 2}])
def test_a_costly_model_shortens_the_batches_that_it_is_in(costly):
    bench = Bench([{"match": "t/costly", **costly}])
    payloads = [at(0, key="costly"), *(at(n, key="usual") for n in range(2 * BATCH_SIZE))]
    outputs = bench.stream.process([(bench.partition, bench.messages(payloads))])
    first, second, _ = (sum(len(f.experts) for f in output.forecasts) for output in outputs)
    assert first < second == BATCH_SIZE


EVENTS = st.lists(
    st.tuples(
        st.sampled_from("abcd"),
        st.sampled_from([1, 1, 1, 0, -3, 500]),
        st.integers(0, 4),
        st.integers(0, 5),
    ),
    min_size=2,
    max_size=60,
)


@given(EVENTS, st.integers(1, 59))
@settings(max_examples=150)
def test_replay_from_staggered_snapshots_equals_an_undisturbed_run(events, crash):
    """With late times, a transform, the cap and evictions, and snapshots at any moments."""
    options = {"rules": [{"match": "*a", "transform": "diff"}], "max_series": 3, "ttl": 10}
    log, minute, sent = [], 0, NOW
    for offset, (key, jump, wait, saved) in enumerate(events):
        minute, sent = minute + jump, sent + 1000 * wait
        log.append((at(minute, math.sin(offset), key=key), sent, saved))
    assert_replay_agrees(log, crash, **options)
