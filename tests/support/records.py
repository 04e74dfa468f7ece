"""The pipeline without Kafka."""

import json
import math

from confluent_kafka import Message

from growcast.formats.forecast import encode_forecast
from growcast.formats.payloads.decoder import make_decoder
from growcast.formats.payloads.options import PayloadOptions
from growcast.formats.snapshot import decode_snapshot, encode_snapshot
from growcast.pipeline.joins.joiner import make_joiner
from growcast.pipeline.learner import Learner
from growcast.pipeline.registry import Registry
from growcast.pipeline.rules import ModelOptions, Rule, Rules
from growcast.pipeline.series import Partition
from growcast.pipeline.stream import Stream
from tests.support.scene import START

NOW = START + 10**10


class Bench:
    """One partition of the topic `t`, and all that it has put out."""

    def __init__(
        self,
        rules=(),
        max_series=100,
        ttl=0,
        reclaim_after=0,
        counters="declared",
        payload=None,
        **options,
    ):
        rules = Rules(ModelOptions(**options), [Rule(**rule) for rule in rules])
        self.registry = Registry(rules.plan, max_series, ttl, reclaim_after=reclaim_after)
        learner = Learner(self.registry, 86400, counters)
        decode = make_decoder(payload or PayloadOptions())
        self.stream = Stream(learner, decode, make_joiner(rules, learner))
        self.partition = Partition("t")
        self.records, self.letters, self.skipped = [], [], []

    def messages(self, payloads, key=None, sent=NOW):
        encoded = [p if isinstance(p, bytes) else json.dumps(p).encode() for p in payloads]
        return [
            Message(offset=offset, key=key, value=value, timestamp=(1, sent))
            for offset, value in enumerate(encoded, self.partition.position)
        ]

    def feed(self, *payloads, **record):
        return self.process(self.messages(payloads, **record))

    def process(self, messages, admit_from=0):
        for output in self.stream.process([(self.partition, messages)], admit_from):
            self.records += [record for each in output.forecasts for record in each.records()]
            self.letters += output.dead_letters
            self.skipped += output.skipped.elements()
        return self

    @property
    def reasons(self):
        return [letter.reason for letter in self.letters]

    def column(self, name):
        return [getattr(record, name) for record in self.records]

    def values_by_series(self):
        found = {}
        for record in self.records:
            found.setdefault(record.series, []).append(record.value)
        return found


def assert_replay_agrees(records, crash, **options):
    """A successor that restores at `crash` goes on as if nothing had happened.

    Each record is a payload, its time, and the index of a series to be snapshotted after it.
    """
    steady, state, log = Bench(**options), {}, []
    crash = min(crash, len(records) - 1)
    for offset, (payload, sent, saved) in enumerate(records):
        if offset == crash:
            stored, start = dict(state), steady.partition.replay_start()
            published = len(steady.records)
        log += steady.messages([payload], sent=sent)
        steady.process(log[-1:])
        changes, steady.partition.registry_changes = steady.partition.registry_changes, {}
        for series in list(steady.partition.series.values())[saved : saved + 1]:
            changes[series.name] = steady.partition.snapshot(series)
        state |= {name: each and encode_snapshot(each) for name, each in changes.items()}

    successor = Bench(**options)
    successor.partition.clock, successor.partition.sent = start.clock, start.sent
    for name, data in stored.items():
        if data:
            successor.registry.restore(successor.partition, name, decode_snapshot(data))
    successor.process(log[start.offset : crash], admit_from=math.inf).records.clear()
    successor.process(log[crash:])
    expected = steady.records[published:]
    assert list(map(encode_forecast, successor.records)) == list(map(encode_forecast, expected))


def at(minute, value=1.0, **more):
    return {"timestamp": START + round(60_000 * minute), "value": value, **more}
