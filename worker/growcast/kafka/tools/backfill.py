"""Send a Prometheus query's samples to an input topic, each once across restarts.

The time reached is kept as the offset of a consumer group of its own, and committed in the
transaction that holds the samples. So it needs no topic or file, and goes when the topic does.
"""

import threading
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, suppress

import msgspec
from confluent_kafka import KafkaError, KafkaException, TopicPartition

from growcast.errors import GrowcastError
from growcast.formats.histograms import partition_key
from growcast.formats.observation import Observation
from growcast.formats.timestamps import EPOCH, MILLISECOND
from growcast.kafka.clients.connection import Clients
from growcast.kafka.clients.reading import TIMEOUT, committed, finish, within
from growcast.kafka.clients.sender import Sender
from growcast.kafka.clients.topics import ensure_topics
from growcast.pipeline.table import PassedOver
from growcast.prometheus.source import QuerySource
from growcast.prometheus.window import QueryWindow

_TRANSACTION_SECONDS = 120
_FENCED = KafkaError._FENCED, KafkaError.PRODUCER_FENCED


def as_records(window: QueryWindow, passed_over: PassedOver) -> Iterator[tuple[str, bytes]]:
    """Each series' key and sample, in the JSON of prometheus-kafka-adapter.

    Whatever a worker makes of the adapter's samples, it then makes of these.
    """
    for metric, item in window.items():
        if isinstance(item, Observation):
            sample = {
                "timestamp": EPOCH + (item.timestamp or 0) * MILLISECOND,
                "value": repr(item.value),
                "name": metric.labels["__name__"],
                "labels": metric.labels,
            }
            yield metric.key, msgspec.json.encode(sample)
        else:
            passed_over.note(0, item)


class Backfill:
    def __init__(self, clients: Clients, source: QuerySource, topic: str, follow: bool) -> None:
        ensure_topics(clients, {topic: {}}, 1)
        self.count = 0
        self.passed_over = PassedOver()
        self._source, self._topic, self._follow = source, topic, follow
        name = f"{clients.settings.group_id}-publish-{topic}-{source.identity}"
        self._clients = Clients(clients.settings.model_copy(update={"group_id": name}))
        self._clients.connect()
        self._is_transactional = clients.settings.delivery == "exactly-once"
        listed = clients.admin.list_topics(topic, timeout=TIMEOUT).topics[topic]
        self._partitions = len(listed.partitions) or 1
        # A backfill alone is followed by another producer, and the adapter gives no keys. Keys
        # here would tell a worker that the topic's series will stay on their partitions.
        self._is_keyed = follow or self._partitions == 1
        self._open()
        self.resumed_after = self._reached

    def send_history(self, stop: threading.Event, on_progress: Callable[[], None]) -> None:
        self._send_all(self._source.history, stop, on_progress)

    def send_present(self, stop: threading.Event) -> None:
        self._send_all(self._source.present, stop, lambda: None)

    def _send_all(
        self,
        windows_after: Callable[[int | None], Iterator[QueryWindow]],
        stop: threading.Event,
        on_progress: Callable[[], None],
    ) -> None:
        """When following, go on after any failure of Kafka from what it has committed."""
        while not stop.is_set():
            try:
                for window in windows_after(self._reached):
                    self._send(window)
                    on_progress()
                return
            except KafkaException as error:
                if not self._follow:
                    raise
                self._recover(error.args[0], stop)

    def _recover(self, error: KafkaError, stop: threading.Event) -> None:
        while True:
            self._clients.check(error)
            self._clients.warn(error)
            if stop.wait(1):
                return None
            try:
                return self._open()
            except KafkaException as again:
                error = again.args[0]

    def _open(self) -> None:
        """End the last run's open transaction, and then ask how far it came."""
        clients, place = self._clients, (self._topic, 0)
        if self._is_transactional:
            properties = {
                "transactional.id": clients.settings.group_id,
                "transaction.timeout.ms": _TRANSACTION_SECONDS * 1000,
            }
            self._sender = Sender(clients.producer(properties))
            self._sender.producer.init_transactions(TIMEOUT)
        else:
            self._sender = Sender.confirming(clients, TIMEOUT)
        offset = finish(committed(clients, [place], stable=True))[place].offset
        self._reached: int | None = offset if offset >= 0 else None

    def _send(self, window: QueryWindow) -> None:
        if not window:
            return
        records = as_records(window, self.passed_over)
        reached = [TopicPartition(self._topic, 0, window.end)]
        with closing(self._clients.reader()) as consumer:
            if self._is_transactional:
                count = self._transact(records, reached, consumer.consumer_group_metadata())
            else:
                count = self._produce(records)
                self._sender.flush()
                consumer.commit(offsets=reached, asynchronous=False)
        self.count += count
        self._reached = window.end

    def _transact(
        self, records: Iterable[tuple[str, bytes]], reached: list[TopicPartition], group: object
    ) -> int:
        producer = self._sender.producer
        try:
            producer.begin_transaction()
            count = self._produce(records)
            within(TIMEOUT, lambda: producer.send_offsets_to_transaction(reached, group, TIMEOUT))
            producer.commit_transaction(_TRANSACTION_SECONDS)
        except BaseException as error:
            with suppress(KafkaException):  # An open one would hold up the topic's readers.
                producer.abort_transaction(2)
            if isinstance(error, KafkaException) and error.args[0].code() in _FENCED:
                raise GrowcastError(
                    f"another `growcast publish` has taken over this query for {self._topic}"
                ) from None
            raise
        return count

    def _produce(self, records: Iterable[tuple[str, bytes]]) -> int:
        count = 0
        for key, payload in records:
            partition = zlib.crc32(partition_key(key).encode()) % self._partitions
            self._sender.send(
                self._topic, key if self._is_keyed else None, payload, partition=partition
            )
            count += 1
        return count
