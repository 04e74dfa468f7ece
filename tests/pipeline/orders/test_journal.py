"""A replay meets every window and order at the observation at which the first run did."""

import random

import pytest

from growcast.formats.order import Order, decode_journal, encode_journal
from growcast.formats.snapshot import decode_snapshot, encode_snapshot
from growcast.pipeline.orders.book import Book
from growcast.pipeline.orders.journal import Journal
from tests.support.records import Bench
from tests.support.scene import START

KEYS, MINUTE = "abc", 60_000


def states(bench):
    return {key: each.bank.dump(each.slot) for key, each in bench.partition.series.items()}


def restored(snapshots, journal, start, log):
    bench, journal = Bench(), Journal(decode_journal(journal))
    partition = bench.partition
    for name, data in snapshots.items():
        bench.registry.restore(partition, name, decode_snapshot(data))
    partition.clock, partition.sent = start.clock, start.sent
    journal.begin_replay(partition, start.offset)
    for first in range(start.offset, len(log), 50):
        for stretch in journal.stretches(partition, log[first : first + 50]):
            bench.process(stretch)
    journal.replay_to(partition, len(log))
    return bench


@pytest.mark.parametrize("seed", range(6))
def test_a_replay_from_any_commit_gives_the_same_models(seed):
    chance, bench, journal, book = random.Random(seed), Bench(), Journal(), Book()
    partition, log, snapshots, step = bench.partition, [], {}, 0
    levels, interrupted = dict.fromkeys(KEYS, 100), 0
    for turn in range(60):
        now = START + step * MINUTE
        if turn and chance.random() < 0.5:
            action, glob = chance.choice(["mute", "unmute", "accept"]), chance.choice("ab*")
            until = now + chance.randrange(60) * MINUTE
            book.add(Order(id=str(turn), action=action, timestamp=now, match=glob, until=until))
        journal.set_windows(partition, book.windows(now))
        before = states(bench)
        journal.take(partition, book.due(now))
        interrupted += states(bench) != before

        levels[chance.choice(KEYS)] = chance.choice([0, 100, 300]) if turn else 100
        steps = range(step, step := step + (chance.choice([0, 1, 5, 30]) if turn else 200))
        rows = [
            {"key": key, "timestamp": START + at * MINUTE, "value": chance.gauss(level, 1)}
            for at in steps
            for key, level in levels.items()
        ]
        log += (messages := bench.messages(rows))
        bench.process(messages)

        stored = encode_journal(journal.dump(partition, now))
        for series in list(partition.unsaved):
            if not turn or chance.random() < 0.2:
                snapshots[series.name] = encode_snapshot(partition.snapshot(series))
        assert states(restored(snapshots, stored, partition.replay_start(), log)) == states(bench)
    assert interrupted and any(record.muted for record in bench.records)


def test_an_order_is_carried_out_once_and_forgotten_after_its_lapse():
    bench, journal = Bench().feed({"key": "a", "value": 1}), Journal()
    accept = Order(id="1", action="accept", timestamp=START, match="*")
    assert len(journal.take(bench.partition, [accept])) == 1
    assert journal.take(bench.partition, [accept]) == []
    bench.feed({"key": "a", "value": 2})
    assert journal.dump(bench.partition, START + 10**9).acts
    bench.partition.snapshot(bench.partition.series["a"])
    assert not journal.dump(bench.partition, START + 10**9).acts
