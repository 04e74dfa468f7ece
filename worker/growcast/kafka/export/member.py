"""A member of the exporters' group, which commits only what it is told is done."""

import logging
import time
from collections.abc import Iterable

from confluent_kafka import Consumer, KafkaException, TopicPartition

from growcast.kafka.clients.connection import Clients
from growcast.kafka.clients.reading import Reads, Steps, extents, group
from growcast.kafka.state.task import PartitionId
from growcast.monitoring.export_catalog import ExportMetric
from growcast.monitoring.metrics import Metrics

log = logging.getLogger(__name__)

_BATCH = 2000
"""Records. They make a request of some 10,000 samples, the size that receivers are built for."""
_BATCH_SECONDS = 0.5
_LOOK_SECONDS = 5.0


class Member:
    def __init__(self, clients: Clients, consumer: Consumer, metrics: Metrics) -> None:
        self.joined = False
        self.connected = True
        self._clients, self._consumer, self._metrics = clients, consumer, metrics
        self._unread: Reads = {}
        """Polled, but not yet handed out. `_unread_to` is where they end."""
        self._unread_to: dict[PartitionId, int] = {}
        self._reading_to: dict[PartitionId, int] = {}
        """Where the batch in hand ends, in the partitions that are still this member's."""
        self._uncommitted: dict[PartitionId, int] = {}
        self._waiting_from: dict[PartitionId, int] = {}
        self._paused = False
        self._looking = self._look()
        metrics.set(ExportMetric.CONNECTED, 1)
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

    def _poll(self, seconds: float) -> None:
        messages = self._consumer.consume(_BATCH, seconds)
        polled = group(self._clients, messages)
        ends = dict(polled.ends)
        for partition_id, records in polled.items():
            self._unread.setdefault(partition_id, []).extend(records)
            self._waiting_from.setdefault(partition_id, records[0].offset())
            ends[partition_id] = max(records[-1].offset() + 1, ends.get(partition_id, 0))
        self._unread_to |= ends
        next(self._looking)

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

    def _look(self) -> Steps[None]:
        """Keep the lag current. The consumer does not learn the ends of paused partitions."""
        while True:
            try:
                spans = yield from extents(self._clients, list(self._waiting_from))
                done = self._waiting_from
                lags = (end - max(low, done.get(each, end)) for each, (low, end) in spans.items())
                self._metrics.set(ExportMetric.LAG, sum(max(0, lag) for lag in lags))
                self.connected = self.connected or bool(spans)
            except KafkaException as error:
                self._clients.warn(error.args[0])
                self.connected = False
            self._metrics.set(ExportMetric.CONNECTED, self.connected)
            due = time.monotonic() + _LOOK_SECONDS
            while time.monotonic() < due:
                yield

    def _assigned(self, _: Consumer, partitions: list[TopicPartition]) -> None:
        self.joined = self.connected = True
        if partitions:
            log.info("exporting the partitions %s", _numbers(partitions))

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
