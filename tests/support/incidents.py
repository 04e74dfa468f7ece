"""A worker's incidents without Kafka, on a clock that the test moves."""

import json
import random

from confluent_kafka import Message

from growcast.formats.incident import decode_stored_incident, encode_incident
from growcast.formats.payloads.decoder import make_decoder
from growcast.formats.payloads.options import PayloadOptions
from growcast.formats.snapshot import decode_snapshot, encode_snapshot
from growcast.pipeline.incidents.survey import Reading
from growcast.pipeline.incidents.tracker import Tracker
from growcast.pipeline.joins.joiner import make_joiner
from growcast.pipeline.learner import Learner
from growcast.pipeline.problems.noting import notes_of_ends, notes_of_news, notes_of_rows
from growcast.pipeline.problems.silences import notes_of_returns, notes_of_silences, recall_silences
from growcast.pipeline.registry import Registry
from growcast.pipeline.rules import Rules
from growcast.pipeline.series import Partition
from growcast.pipeline.stream import Stream
from growcast.settings.schema import Settings

SECOND, MINUTE, HOUR, DAY = 1000, 60_000, 3_600_000, 86_400_000


class Watch:
    """One partition of the topic `t`. `events` and `notes` are its topics, `stored` its state."""

    def __init__(self, now=1_790_000_000_000, **settings):
        self.now = now
        self.events, self.notes, self.stored = [], [], {}
        self._noise = random.Random(0)
        self._start(settings)

    def _start(self, given):
        settings = Settings(**given)
        self._team_labels = settings.team_labels
        rules = Rules(settings, settings.rules)
        self.registry = Registry(rules.plan, 10**5, settings.series_ttl)
        learner = Learner(self.registry, 86400)
        self.stream = Stream(learner, make_decoder(PayloadOptions()), make_joiner(rules, learner))
        self.partition, self.tracker, self.read_at = Partition("t"), Tracker(), self.now

    def restart(self, without=(), **settings):
        old = self.partition
        self._start(settings)
        self.partition.clock, self.partition.position = old.clock, old.position
        for series in old.series.values():
            if series.key not in without:
                snapshot = decode_snapshot(encode_snapshot(old.snapshot(series)))
                self.registry.restore(self.partition, series.name, snapshot)
        for key, value in self.stored.items():
            self.partition.incidents.restore(key, value and decode_stored_incident(value))
        self.tracker.reconcile(self.partition, self.now)
        recall_silences(self.partition)
        self.commit()

    def send(self, keys, times=None, sent=None, level=100):
        """A value of each key at each time, which is now unless given, as is Kafka's time."""
        payloads = [
            {"key": key, "timestamp": time, "value": level + self._noise.gauss(0, 1)}
            for time in times or [self.now]
            for key in keys
        ]
        self.send_payloads(payloads, sent)

    def send_payloads(self, payloads, sent=None, refused=()):
        messages = [
            Message(offset=offset, value=json.dumps(p).encode(), timestamp=(1, sent or self.now))
            for offset, p in enumerate(payloads, self.partition.position)
        ]
        for output in self.stream.process([(self.partition, messages)]):
            assert {letter.reason for letter in output.dead_letters} <= set(refused)
            for forecasts in output.forecasts:
                self.tracker.add(forecasts, self.now)
                self.notes += notes_of_rows(forecasts, self.now)
        if messages:
            self.read_at = self.now
        self.commit()

    def history(self, keys, steps=200, step=MINUTE, ago=0, level=100):
        end = self.now - ago
        self.send(keys, range(end - (steps - 1) * step, end + 1, step), level=level)

    def live(self, keys, steps, step=MINUTE, delay=0, level=100):
        for _ in range(steps):
            self.wait(step)
            self.send(keys, [self.now - delay], level=level)

    def wait(self, duration, caught_up=True):
        end = self.now + duration
        while self.now < end:
            self.now = min(self.now + max(duration // 12, SECOND), end)
            idle = self.now - self.read_at if caught_up else None
            self.tracker.look([Reading(self.partition, idle)], self.now)
            self.notes += notes_of_news([self.partition])
            self.notes += notes_of_silences([self.partition], self._team_labels)
            self.commit()

    def commit(self):
        ledger = self.partition.incidents
        self.tracker.resolve_evicted(self.partition, self.now)
        self.notes += [*notes_of_ends(self.partition), *notes_of_returns(self.partition)]
        self.events += ledger.events
        self.stored |= {key: entry and encode_incident(entry) for key, entry in ledger.changes()}
        ledger.note_commit()

    def told(self, kind="silent"):
        return [(e.series[2:], e.reason or e.state) for e in self.events if e.kind == kind]

    def paging(self):
        entries = self.partition.incidents.committed.items()
        return {(name[2:], kind) for (name, kind), e in entries if e.current and not e.resolved_at}
