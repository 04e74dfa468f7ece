"""Orders and journals as they were once written, and records that are neither."""

import json
from pathlib import Path

import pytest
from confluent_kafka import Message

from growcast.formats.order import decode_journal, decode_order
from growcast.kafka.orders.topic import orders_in
from growcast.pipeline.orders.book import Book
from growcast.pipeline.orders.journal import Journal
from growcast.pipeline.series import Partition
from tests.support.incidents import HOUR

FIXTURES = Path(__file__).parents[2] / "fixtures" / "v3"
GIVEN = 1_772_330_400_000
MUTE = (FIXTURES / "mute.order").read_bytes()


def test_stored_orders_open():
    [mute] = Book([decode_order(MUTE)]).mutes(GIVEN + HOUR)
    assert (mute.match, mute.until, mute.reason) == ("*{*host=db-1*}", GIVEN + 2 * HOUR, "new disk")
    dismiss = decode_order((FIXTURES / "dismiss.order").read_bytes())
    assert (dismiss.problem, dismiss.incidents[0].worst) == ("93532eebc33e", 95)


def test_a_stored_journal_puts_its_windows_in_force_and_repeats_no_order():
    journal = Journal(decode_journal((FIXTURES / "partition.journal").read_bytes()))
    partition = Partition("app", generation=1)
    journal.begin_replay(partition, 0)

    def is_muted(name, offset, time=GIVEN):
        journal.replay_to(partition, offset)
        cover = partition.windows.cover(name, "Europe/Berlin")
        return bool(cover and cover.holds(time, 0))

    assert is_muted("app/billing", 0) and is_muted("app/queue", 10, GIVEN - HOUR)
    assert [is_muted("app/cpu{host=db-1}", at) for at in (39, 40, 90)] == [False, True, False]
    assert journal.take(partition, [decode_order(MUTE)]) == []


@pytest.mark.parametrize(
    "change",
    [{"schema": 2}, {"match": "x" * 10**6}, {"id": "x" * 10**6}, {"until": 2**63}, {"action": "x"}],
    ids=lambda change: next(iter(change)),
)
def test_an_absurd_order_is_passed_over(change, caplog):
    values = [json.dumps(json.loads(MUTE) | change).encode(), b"\xff", b"[" * 10**5, None, MUTE]
    records = [Message(offset=offset, value=value) for offset, value in enumerate(values)]
    assert list(orders_in(records)) == [decode_order(MUTE)]
    assert caplog.text.count("passing over") == 3
