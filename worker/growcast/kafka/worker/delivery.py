"""The two ways to commit output, state and offsets: exactly once, or at least once."""

import logging
import uuid
from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from confluent_kafka import Consumer, KafkaError, KafkaException, Producer, TopicPartition

from growcast.kafka.clients.connection import Clients, failure
from growcast.kafka.clients.reading import Steps, within
from growcast.kafka.clients.sender import Sender

log = logging.getLogger(__name__)


class StateRecord(NamedTuple):
    key: bytes
    value: bytes | None
    partition: int


class Delivery(ABC):
    """`open`, then `begin`, send and `commit` in turns. After any KafkaException, `discard`."""

    def __init__(self, clients: Clients, consumer: Consumer) -> None:
        self._clients = clients
        self._consumer = consumer
        self._sender: Sender | None = None
        self.owner = ""
        """What a successor needs to `fence` this worker."""

    @abstractmethod
    def open(self) -> Steps[None]:
        """Get ready to send, and settle whatever was discarded."""

    def fence(self, owners: set[str]) -> Steps[None]:
        """End the open transactions of workers that left partitions without handing them over."""
        yield

    def begin(self) -> Sender:
        assert self._sender, "open() comes first"
        return self._sender

    @abstractmethod
    def commit(self, state: Sequence[StateRecord], offsets: list[TopicPartition]) -> None: ...

    def discard(self) -> None:
        """Give up all since the last commit. A new producer takes over, whatever ailed this one."""
        if self._sender:
            self._sender.abandon()
            self._sender = None

    def _send_state(self, state: Sequence[StateRecord]) -> None:
        sender, topic = self.begin(), self._clients.settings.state_topic
        for record in state:
            sender.send(topic, record.key, record.value, partition=record.partition)


class ExactlyOnce(Delivery):
    def __init__(self, clients: Clients, consumer: Consumer) -> None:
        super().__init__(clients, consumer)
        settings = clients.settings
        self.owner = uuid.uuid4().hex
        # Short, as a dead worker's open transaction holds up readers until it times out or a
        # successor fences it.
        self._timeout = settings.commit_interval + max(0.7 * settings.session_timeout, 4)
        self._begun = False
        log.info("committing under the transactional id %s", self._id_of(self.owner))

    def open(self) -> Steps[None]:
        if self._sender is None:
            producer = yield from self._take_over(self.owner)
            self._sender, self._begun = Sender(producer), False

    def fence(self, owners: set[str]) -> Steps[None]:
        for owner in owners - {self.owner}:
            yield from self._take_over(owner)

    def begin(self) -> Sender:
        sender = super().begin()
        if not self._begun:
            sender.producer.begin_transaction()
            self._begun = True
        return sender

    def commit(self, state: Sequence[StateRecord], offsets: list[TopicPartition]) -> None:
        self._send_state(state)
        producer = self.begin().producer
        if offsets:
            # Fresh metadata lets the broker refuse a worker that has been replaced. It checks
            # nothing for metadata with no member and no generation, so refuse that here.
            metadata = self._consumer.consumer_group_metadata()
            if not self._consumer.memberid():
                raise failure(KafkaError.UNKNOWN_MEMBER_ID, "the worker has left its group")
            # While the group's coordinator is away, librdkafka ignores this call's timeout.
            within(
                self._timeout,
                lambda: producer.send_offsets_to_transaction(offsets, metadata, self._timeout),
            )
        producer.commit_transaction(self._timeout)
        self._begun = False

    def discard(self) -> None:
        # The next producer would abort it too. Doing it now frees the readers sooner, and
        # librdkafka can fail an assertion if destroyed while it adds partitions to a transaction.
        if self._sender and self._begun:
            with suppress(KafkaException):
                self._sender.producer.abort_transaction(2)
        super().discard()

    def _id_of(self, owner: str) -> str:
        return f"{self._clients.settings.group_id}-{owner}"

    def _take_over(self, owner: str) -> Steps[Producer]:
        """A new producer, which aborts the open transaction of the last one with its id."""
        timeout = round(self._timeout * 1000)
        producer = self._clients.producer(
            {"transactional.id": self._id_of(owner), "transaction.timeout.ms": timeout}
        )
        while True:
            try:
                producer.init_transactions(0.05)
                return producer
            except KafkaException as error:
                if not error.args[0].retriable():
                    raise
            producer.poll(0)
            yield


class AtLeastOnce(Delivery):
    def open(self) -> Steps[None]:
        timeout = self._clients.settings.session_timeout
        self._sender = self._sender or Sender.confirming(self._clients, timeout)
        yield

    def commit(self, state: Sequence[StateRecord], offsets: list[TopicPartition]) -> None:
        # State goes last: it is then never ahead of the offsets, and a worker that has been
        # replaced fails on those before it overwrites a snapshot.
        self.begin().flush()
        if offsets:
            for partition in self._consumer.commit(offsets=offsets, asynchronous=False):
                if partition.error:
                    raise KafkaException(partition.error)
        self._send_state(state)
        self.begin().flush()


def make_delivery(clients: Clients, consumer: Consumer) -> Delivery:
    kind = ExactlyOnce if clients.settings.delivery == "exactly-once" else AtLeastOnce
    return kind(clients, consumer)
