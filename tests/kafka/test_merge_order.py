"""The merge of a scattered backlog, without Kafka and with buffers far smaller than it."""

import json
import random
from collections import defaultdict

import pytest
from confluent_kafka import Message

from growcast.formats.payloads.decoder import make_decoder
from growcast.formats.payloads.options import PayloadOptions
from growcast.formats.repartition import Position
from growcast.kafka.shuffle.buffer import Buffer, take_next
from growcast.pipeline.routing import hash_of
from tests.support.scene import START

ROOM, HOUR = 200, 3_600_000
KEYS, STEPS = [f"h{n}" for n in range(8)], 400
IN_TIME_ORDER = [(key, START + 10_000 * step) for step in range(STEPS) for key in KEYS]


def scatter(samples, sent, weights=(30, 10, 3, 0.3, 0), batch=1, stickiness=0.9):
    """Each partition's records. `sent` gives a record's time from its number and first sample."""
    dice, logs, number = random.Random(1), [[] for _ in weights], 0
    for start in range(0, len(samples), batch):
        if dice.random() > stickiness:
            (number,) = dice.choices(range(len(weights)), weights)
        some = samples[start : start + batch]
        value = json.dumps([{"key": key, "timestamp": time, "value": 1} for key, time in some])
        timestamp = (1, sent(start, some[0][1]))
        logs[number].append(
            Message(offset=len(logs[number]), value=value.encode(), timestamp=timestamp)
        )
    return logs


def merge(logs, restart_share=0.3):
    """Each series' times as they are passed on, with changes of owner at random."""
    dice, decode = random.Random(2), make_decoder(PayloadOptions())
    ends, passed = [len(log) for log in logs], defaultdict(list)
    positions, buffers = [Position(0)] * len(logs), []
    while [position.offset for position in positions] != ends:
        if not buffers or dice.random() < restart_share:
            buffers = [Buffer(number, start, ROOM) for number, start in enumerate(positions)]
            for buffer, log in zip(buffers, logs, strict=True):
                if log[buffer.next :]:
                    buffer.add(log[buffer.next :])
        for buffer in buffers:
            buffer.fill(decode, hash_of)
            assert len(buffer.items) < ROOM + 30
        entries, refused = take_next(buffers, ends, targets=3)
        assert not refused
        for observation, *_ in (entry for some in entries.values() for entry in some):
            passed[observation.key].append(observation.timestamp)
        before, positions = positions, [buffer.position() for buffer in buffers]
        assert positions != before, "the merge is stuck"
    return passed


def by_key(samples):
    return {key: sorted(time for own, time in samples if own == key) for key in KEYS}


def quickly(number, _):
    """Many steps share a millisecond."""
    return START + number // 50


def as_stated(_, time):
    return time


SKEWED = [(key, time + {"h0": HOUR, "h1": -HOUR}.get(key, 0)) for key, time in IN_TIME_ORDER]
JITTERED = sorted(IN_TIME_ORDER, key=lambda s: s[1] + random.Random(str(s)).uniform(0, 30_000))
BACKLOGS = {
    "sent quickly": (IN_TIME_ORDER, {"sent": quickly}),
    "record by record": (IN_TIME_ORDER, {"sent": quickly, "stickiness": 0}),
    "in long runs": (IN_TIME_ORDER, {"sent": quickly, "stickiness": 0.997}),
    "in batches": (IN_TIME_ORDER, {"sent": quickly, "batch": 21, "stickiness": 0}),
    "with record times that tell nothing": (IN_TIME_ORDER, {"sent": lambda n, _: n * 7919 % 1000}),
    "series by series": (sorted(IN_TIME_ORDER), {"sent": quickly}),
    "with wrong clocks": (SKEWED, {"sent": quickly}),
    "slightly out of order": (JITTERED, {"sent": quickly}),
}


@pytest.mark.parametrize("name", BACKLOGS)
def test_each_series_comes_out_once_and_in_order(name):
    samples, options = BACKLOGS[name]
    assert merge(scatter(samples, **options)) == by_key(samples)


def test_wrong_times_on_the_records_too_disturb_no_other_series():
    samples = list(SKEWED)
    samples[800], samples[1600] = ("h0", START + 9 * HOUR), ("h0", START - 9 * HOUR)
    passed, expected = merge(scatter(samples, as_stated)), by_key(samples)
    for key in ("h0", "h1"):
        assert sorted(passed.pop(key)) == expected.pop(key)
    assert passed == expected


def test_an_unsettled_record_waits_unless_a_settled_one_follows_it():
    samples = [("a", START + 2), ("a", START + 1), ("b", START), ("a", START + 3)]
    log = scatter(samples, quickly, weights=[1])[0]
    buffers = [Buffer(0, Position(0), ROOM), Buffer(1, Position(1), ROOM)]
    for buffer, records in zip(buffers, (log[:1], log[1:]), strict=True):
        buffer.add(records)
        buffer.fill(make_decoder(PayloadOptions()), hash_of)
    entries, _ = take_next(buffers, [1, 1], targets=1)
    assert [entry[0].timestamp for entry in entries[0]] == [START + 1, START + 2]
    assert [buffer.position() for buffer in buffers] == [Position(1), Position(2)]
