"""A member of the exporters' group, which commits only what it is told is done."""

import logging
from collections.abc import Iterable
from contextlib import suppress

from confluent_kafka import Consumer, KafkaException, TopicPartition

from growcast.kafka.clients.connection import Clients
from growcast.kafka.clients.reading import Reads, group
from growcast.kafka.state.task import PartitionId

log = logging.getLogger(__name__)

_BATCH = 2000
"""Records. They make a request of some 10,000 samples, the size that receivers are built for."""
_BATCH_SECONDS = 0.5
_ASK_SECONDS = 2.0


class Member:
    def __init__(self, clients: Clients, consumer: Consumer) -> None:
        self.joined = False
        self._clients, self._consumer = clients, consumer
        self._unread: Reads = {}
        """Polled, but not yet handed out. `_unread_to` is where they end."""
        self._unread_to: dict[PartitionId, int] = {}
        self._reading_to: dict[PartitionId, int] = {}
        """Where the batch in hand ends, in the partitions that are still this member's."""
        self._uncommitted: dict[PartitionId, int] = {}
        self._waiting_from: dict[PartitionId, int] = {}
        self._paused = False
        consumer.subscribe(
            [clients.settings.output_topic],
            on_assign=self._assigned,
            on_revoke=self._revoked,
            on_lost=self._lost,
        )

    def read(self) -> Reads:
        """The next batch, which may be empty."""
        if self._paused:
            self._consumer.resume(self._consumer.assignment())
            self._paused = False
        if not self._unread:
            self._poll(_BATCH_SECONDS)
        batch, self._reading_to = self._unread, self._unread_to
        self._unread, self._unread_to = {}, {}
        return batch

    def done(self) -> None:
        """With the last batch."""
        self._uncommitted |= self._reading_to
        self._waiting_from |= self._reading_to
        self._reading_to = {}
        self._commit()

    def idle(self, seconds: float) -> None:
        """Stay in the group without reading on. Only a new partition may yet bring some records."""
        self._consumer.pause(self._consumer.assignment())
        self._paused = True
        self._poll(seconds)

    def progress(self) -> dict[PartitionId, int]:
        """Each partition's first offset that is not done. Any thread may ask."""
        return self._waiting_from.copy()

    def _poll(self, seconds: float) -> None:
        messages = self._consumer.consume(_BATCH, seconds)
        polled = group(self._clients, messages)
        ends = dict(polled.ends)
        for partition_id, records in polled.items():
            self._unread.setdefault(partition_id, []).extend(records)
            ends[partition_id] = max(records[-1].offset() + 1, ends.get(partition_id, 0))
        self._unread_to |= ends

    def _commit(self) -> None:
        """What fails is tried with the next. At worst a successor sends it again."""
        if not self._uncommitted:
            return
        offsets = [TopicPartition(*each, offset) for each, offset in self._uncommitted.items()]
        try:
            for partition in self._consumer.commit(offsets=offsets, asynchronous=False):
                if partition.error:
                    raise KafkaException(partition.error)
            self._uncommitted = {}
        except KafkaException as error:
            self._clients.check_consumer(error.args[0])
            self._clients.warn(error.args[0])

    def _assigned(self, _: Consumer, partitions: list[TopicPartition]) -> None:
        self.joined = True
        if not partitions:
            return
        log.info("exporting the partitions %s", _numbers(partitions))
        with suppress(KafkaException):  # Only the lag needs these, and only until a batch is done.
            for each in self._consumer.committed(partitions, _ASK_SECONDS):
                self._waiting_from[each.topic, each.partition] = each.offset

    def _revoked(self, _: Consumer, partitions: list[TopicPartition]) -> None:
        self._commit()
        self._forget(partitions)

    def _lost(self, _: Consumer, partitions: list[TopicPartition]) -> None:
        self.joined = False
        self._forget(partitions)

    def _forget(self, partitions: list[TopicPartition]) -> None:
        log.info("giving up the partitions %s", _numbers(partitions))
        self._consumer.resume(partitions)  # Or they would come back paused.
        offsets = self._unread_to, self._reading_to, self._uncommitted, self._waiting_from
        for partition in partitions:
            for held in (self._unread, *offsets):
                held.pop((partition.topic, partition.partition), None)


def _numbers(partitions: Iterable[TopicPartition]) -> str:
    return ", ".join(str(partition.partition) for partition in partitions)
