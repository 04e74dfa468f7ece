"""How output, state and offsets are committed, and the way that needs no transactions."""

import time
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from confluent_kafka import Consumer, KafkaError, KafkaException, TopicPartition

from growcast.formats.dead_letter import DeadLetter
from growcast.kafka.clients.cluster import StateTopic
from growcast.kafka.clients.errors import NO_SUCH_PARTITION, REBALANCING, TOO_LARGE
from growcast.kafka.clients.reading import Steps
from growcast.kafka.clients.sender import Sender
from growcast.kafka.state.task import GROUP_HEADER, LOG_START_HEADER
from growcast.kafka.worker.context import Context
from growcast.kafka.worker.outbox import Outbox
from growcast.monitoring.catalog import WorkerMetric

RETRY_SECONDS = 0.05


class StateRecord(NamedTuple):
    key: bytes
    value: bytes | None
    partition: int


@dataclass
class Commit:
    output: Outbox
    state: Outbox
    state_topic: StateTopic | None
    """The one for which the state was meant."""
    offsets: list[TopicPartition]


def merger_of(owner: str) -> str:
    """A worker merges scattered topics in transactions of their own, under this name."""
    return owner + "0"


class Delivery(ABC):
    """`open`; then send and `commit` in turns. After any KafkaException, `discard`."""

    def __init__(self, context: Context, consumer: Consumer, owner: str = "") -> None:
        self.outbox = Outbox()
        """For the next commit."""
        self.owner = owner
        """What a successor needs to `fence` this worker."""
        self._context = context
        self._consumer = consumer
        self._sender: Sender | None = None

    def open(self) -> Steps[None]:
        """Get ready to send, and end whatever was discarded."""
        if self._sender is None:
            self._sender = yield from self._new_sender()
            self.outbox.send_through(self._sender)

    def fence(self, owners: set[str]) -> Steps[None]:
        """End the open transactions of workers that left partitions without handing them over."""
        yield

    def retire(self) -> None:
        """Partitions have left without a handover, so their next owner will `fence` this one."""
        return

    def send_dead_letters(self, letters: Sequence[DeadLetter]) -> None:
        topic = self._context.settings.dead_letter_topic
        for letter in letters:
            key, value, headers = letter.encode(self._context.clients.limits.record(topic))
            self.outbox.send(topic, key, value, headers=headers)

    def commit(self, state: Sequence[StateRecord], offsets: list[TopicPartition]) -> None:
        state_topic = self._context.cluster.state
        self.start(state if state_topic else (), state_topic, offsets)
        self.settle()

    def start(
        self,
        state: Sequence[StateRecord],
        state_topic: StateTopic | None,
        offsets: list[TopicPartition],
    ) -> None:
        """The first half of `commit`. `settle` is the second."""
        settings = self._context.settings
        commit = Commit(self.outbox, Outbox(), state_topic, offsets)
        self.outbox = Outbox()
        for key, value, partition in state:
            assert state_topic
            log_start = state_topic.log_start(partition).encode()
            headers = [(GROUP_HEADER, settings.group_id), (LOG_START_HEADER, log_start)]
            commit.state.send(
                settings.state_topic, key, value, partition=partition, headers=headers
            )
        self._start(commit)

    def settle(self, wait: bool = True) -> bool:
        """Whether the last commit is done. It raises if that has failed."""
        return True

    def got_through(self) -> bool:
        """Whether the last commit's first attempt succeeded."""
        return True

    def discard(self) -> None:
        """Give up all since the last commit. A new producer takes over, whatever ailed this one."""
        self.outbox = Outbox()
        self._drop_sender()

    @abstractmethod
    def _new_sender(self) -> Steps[Sender]: ...

    @abstractmethod
    def _start(self, commit: Commit) -> None: ...

    def _drop_sender(self) -> None:
        if self._sender:
            self._sender.abandon()
            self._sender = None

    def _learn_from(self, error: KafkaError, topics: set[str]) -> None:
        """Raise if a failure to write to these topics would only come again."""
        clients = self._context.clients
        if error.code() == KafkaError.TOPIC_AUTHORIZATION_FAILED:  # It may not say for which.
            error = KafkaError(error.code(), f"{error.str()}, writing {', '.join(sorted(topics))}")
        clients.check(error)
        if error.code() in TOO_LARGE:
            clients.limits.note_refusal(error, topics)

    def _state_topic_is_gone(self, commit: Commit) -> bool:
        """If so the commit's state is moot: the next ones write all of it again."""
        cluster = self._context.cluster
        try:
            cluster.refresh(thorough=False)
        except KafkaException:
            return False
        meant, found = commit.state_topic, cluster.state
        return meant is not None and (found is None or found.id != meant.id)

    def _drop_deleted_offsets(self, commit: Commit, error: KafkaError) -> bool:
        """Whether the commit failed on the offsets of deleted topics. It can go on without them."""
        if error.code() != KafkaError.UNKNOWN_TOPIC_OR_PART:
            return False
        cluster, offsets = self._context.cluster, commit.offsets
        cluster.refresh(thorough=False)
        commit.offsets = [offset for offset in offsets if offset.topic in cluster.inputs]
        return len(commit.offsets) < len(offsets)


class AtLeastOnce(Delivery):
    def _new_sender(self) -> Steps[Sender]:
        yield
        return self._confirming()

    def _start(self, commit: Commit) -> None:
        # State goes last: it is then never ahead of the offsets, and a worker that has been
        # replaced fails on those before it overwrites a snapshot.
        self._flush(commit.output)
        self._commit_offsets(commit)
        assert self._sender
        commit.state.send_through(self._sender)
        try:
            self._flush(commit.state)
        except KafkaException as error:
            gone = self._state_topic_is_gone(commit)
            if not gone and error.args[0].code() not in NO_SUCH_PARTITION:
                raise
            self._drop_sender()
            self._sender = self._confirming()
            if not gone:
                commit.state.send_through(self._sender)
                self._flush(commit.state)
        self.outbox.send_through(self._sender)

    def _confirming(self) -> Sender:
        return Sender.confirming(self._context.clients, self._context.settings.session_timeout)

    def _flush(self, outbox: Outbox) -> None:
        assert self._sender, "open() comes first"
        try:
            if outbox.failure:
                raise outbox.failure
            self._sender.flush()
        except KafkaException as error:
            self._learn_from(error.args[0], outbox.topics)
            raise

    def _commit_offsets(self, commit: Commit) -> None:
        deadline = time.monotonic() + self._context.settings.session_timeout
        while commit.offsets:
            try:
                for partition in self._consumer.commit(offsets=commit.offsets, asynchronous=False):
                    if partition.error:
                        raise KafkaException(partition.error)
                return
            except KafkaException as error:
                passing = error.args[0].code() in REBALANCING and time.monotonic() < deadline
                if not (passing or self._drop_deleted_offsets(commit, error.args[0])):
                    raise
            self._context.metrics.add(WorkerMetric.COMMIT_RETRIES)
            time.sleep(RETRY_SECONDS)
