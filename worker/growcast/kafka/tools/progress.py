"""How far each query has been sent, kept in Kafka together with what was sent.

A query has a consumer group of its own, so it needs no topic or file, and goes when the topic does.
The group's offset is the end of the topic's first partition, so that it shows no lag. The offset's
metadata holds the time reached, and the transactional id of the one producer that sends all of a
process's queries. Whoever takes a query over fences that producer.
"""

import secrets
import threading
from collections.abc import Collection, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from functools import partial

import msgspec
from confluent_kafka import Consumer, KafkaError, KafkaException, Producer, TopicPartition

from growcast.errors import GrowcastError
from growcast.kafka.clients.connection import Clients
from growcast.kafka.clients.reading import TIMEOUT, committed, extents, finish, within
from growcast.kafka.clients.sender import Sender

Record = tuple[int, str | None, bytes]
"""Its partition, key and value."""

TRANSACTION_SECONDS = 120
_FENCED = KafkaError._FENCED, KafkaError.PRODUCER_FENCED
_TAKEN_AT_ONCE = 8
"""Taking a query over is mostly waiting, but needs several clients for that while."""
_EARLIEST_TIME = 10**12
"""Earlier releases committed the time as the offset itself. No partition is this long."""


class _Mark(msgspec.Struct):
    reached: int | None = None
    sender: str | None = None


@dataclass
class _Group:
    metadata: object
    consumer: Consumer | None
    """Commits where there are no transactions."""


class Progress:
    def __init__(self, clients: Clients, topic: str) -> None:
        self.reached: dict[str, int | None] = {}
        """The time up to which each query is in Kafka, by its identity."""
        self._clients, self._topic = clients, topic
        self._groups: dict[str, _Group] = {}
        self._fenced: set[str] = set()
        self._fencing = threading.Lock()
        self._id: str | None = None
        if clients.settings.delivery == "exactly-once":
            self._id = self._name(secrets.token_hex(8))
            self._sender = Sender(self._fence(self._id))
        else:
            self._sender = Sender.confirming(clients, TIMEOUT)

    def hold(self, identities: Collection[str]) -> None:
        """Take over the queries that are new, and let go of the rest."""
        if gone := self._groups.keys() - identities:
            self._commit((), {each: _Mark(self.reached[each]) for each in gone})
            self._forget(gone)
        with ThreadPoolExecutor(_TAKEN_AT_ONCE) as pool:
            list(pool.map(self._take, [each for each in identities if each not in self._groups]))

    def send(self, records: Iterable[Record], reached: Mapping[str, int]) -> None:
        """All queries' offsets move, as the topic grows by the others' samples too."""
        after = self.reached | dict(reached)
        self._commit(records, {each: _Mark(time, self._id) for each, time in after.items()})
        self.reached = after

    def close(self) -> None:
        self._forget(list(self._groups))
        self._sender.abandon()

    def _take(self, identity: str) -> None:
        name = self._name(identity)
        clients = Clients(self._clients.settings.model_copy(update={"group_id": name}))
        # The group's name as a transactional id is a lock: of two takers, the later fences the
        # earlier. It is also the id under which earlier releases sent.
        lock = self._fence(name) if self._id else None
        if lock is not None and (sender := self._read(clients, stable=False).sender):
            with self._fencing:
                if sender not in {*self._fenced, self._id}:
                    self._fence(sender)
                    self._fenced.add(sender)
        reached = self._read(clients, stable=True).reached
        consumer = clients.reader()
        group = _Group(consumer.consumer_group_metadata(), consumer if lock is None else None)
        if lock is not None:
            with closing(consumer), self._transaction(lock):
                self._add_offsets(lock, group, self._offsets(self._end(), _Mark(reached, self._id)))
        self._groups[identity], self.reached[identity] = group, reached

    def _read(self, clients: Clients, stable: bool) -> _Mark:
        found = finish(committed(clients, [(self._topic, 0)], stable))[self._topic, 0]
        if found.offset >= _EARLIEST_TIME:
            return _Mark(found.offset)
        try:
            return msgspec.json.decode(found.metadata or "", type=_Mark)
        except msgspec.DecodeError:
            return _Mark()

    def _commit(self, records: Iterable[Record], marks: Mapping[str, _Mark]) -> None:
        producer = self._sender.producer
        if self._id is None:
            self._produce(records)
            self._sender.flush()
            end = self._end()
            for identity, mark in marks.items():
                if (consumer := self._groups[identity].consumer) is not None:
                    consumer.commit(offsets=self._offsets(end, mark), asynchronous=False)
            return
        end = self._end()
        with self._transaction(producer):
            if count := self._produce(records):
                end += count + 1  # The commit's marker takes an offset too.
            for identity, mark in marks.items():
                self._add_offsets(producer, self._groups[identity], self._offsets(end, mark))

    def _produce(self, records: Iterable[Record]) -> int:
        """Returns how many go to the first partition."""
        count = 0
        for partition, key, value in records:
            self._sender.send(self._topic, key, value, partition=partition)
            count += partition == 0
        return count

    @contextmanager
    def _transaction(self, producer: Producer) -> Iterator[None]:
        try:
            producer.begin_transaction()
            yield
            producer.commit_transaction(TRANSACTION_SECONDS)
        except BaseException as error:
            errors = [error]
            try:
                producer.abort_transaction(2)  # An open one would hold up the topic's readers.
            except KafkaException as again:
                errors.append(again)
            if any(isinstance(e, KafkaException) and e.args[0].code() in _FENCED for e in errors):
                raise GrowcastError(
                    f"another `growcast publish` has taken over a query for {self._topic}"
                ) from None
            raise

    def _add_offsets(self, producer: Producer, group: _Group, at: list[TopicPartition]) -> None:
        within(TIMEOUT, partial(producer.send_offsets_to_transaction, at, group.metadata, TIMEOUT))

    def _offsets(self, end: int, mark: _Mark) -> list[TopicPartition]:
        return [TopicPartition(self._topic, 0, end, msgspec.json.encode(mark).decode())]

    def _end(self) -> int:
        return finish(extents(self._clients, [(self._topic, 0)]))[self._topic, 0][1]

    def _fence(self, transactional_id: str) -> Producer:
        """A producer with this id, which ends any other that has it, and its open transaction."""
        producer = self._clients.producer(
            {
                "transactional.id": transactional_id,
                "transaction.timeout.ms": TRANSACTION_SECONDS * 1000,
            }
        )
        producer.init_transactions(TIMEOUT)
        return producer

    def _forget(self, identities: Iterable[str]) -> None:
        for identity in identities:
            del self.reached[identity]
            if (consumer := self._groups.pop(identity).consumer) is not None:
                with suppress(KafkaException):
                    consumer.close()

    def _name(self, suffix: str) -> str:
        return f"{self._clients.settings.group_id}-publish-{self._topic}-{suffix}"
