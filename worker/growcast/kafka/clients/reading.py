"""Ask for offsets, and read stretches of partitions, without blocking for long."""

import threading
import time
from collections import defaultdict
from collections.abc import Callable, Collection, Generator, Iterator
from concurrent.futures import Future, wait
from contextlib import closing
from typing import Any, TypeVar, cast

from confluent_kafka import (
    Consumer,
    IsolationLevel,
    KafkaError,
    KafkaException,
    Message,
    TopicPartition,
)
from confluent_kafka.admin import OffsetSpec  # type: ignore[attr-defined]

from growcast.kafka.clients.connection import Clients
from growcast.kafka.clients.errors import failure
from growcast.kafka.state.task import PartitionId
from growcast.pipeline.stream import Record

Key = TypeVar("Key")
Result = TypeVar("Result")
Steps = Generator[None, None, Result]
"""Work that yields whenever it has waited or worked a moment, so that the loop goes on polling."""

Reads = dict[PartitionId, list[Record]]

TIMEOUT = 30.0
_MOMENT = 0.01
_PATIENCE = 90.0
"""Above the 60 s and 10 s that Kafka may by default take to abort another's open transaction."""
_STUCK_SECONDS = 5.0

_NOT_YET = (
    KafkaError.UNSTABLE_OFFSET_COMMIT,
    KafkaError.COORDINATOR_LOAD_IN_PROGRESS,
    KafkaError.COORDINATOR_NOT_AVAILABLE,
    KafkaError.NOT_COORDINATOR,
    KafkaError.NOT_LEADER_FOR_PARTITION,
    KafkaError.LEADER_NOT_AVAILABLE,
    KafkaError.OFFSET_NOT_AVAILABLE,
)
_NO_ANSWER = (KafkaError._TIMED_OUT, KafkaError._WAIT_COORD, KafkaError._TRANSPORT)


class Polled(Reads):
    """The records of one poll, by partition."""

    def __init__(self, reads: Reads, ends: dict[PartitionId, int]) -> None:
        super().__init__(reads)
        self.ends = ends
        """How far some partitions have been read, past any markers and aborted records."""


def finish(steps: Steps[Result]) -> Result:
    """Run the steps to their end."""
    while True:
        try:
            next(steps)
        except StopIteration as done:
            return cast(Result, done.value)


def within(seconds: float, call: Callable[[], object]) -> None:
    """Make a call on a thread of its own, which is left behind if the call does not return."""
    try:
        _on_a_thread(call).result(seconds)
    except TimeoutError:
        raise failure(KafkaError._TIMED_OUT, "the group's coordinator does not answer") from None


def _on_a_thread(call: Callable[[], Result]) -> Future[Result]:
    outcome: Future[Result] = Future()

    def run() -> None:
        try:
            outcome.set_result(call())
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=run, name="offsets", daemon=True).start()
    return outcome


def answers(ask: Callable[[], dict[Key, "Future[Any]"]]) -> Steps[dict[Key, Any]]:
    """Make an admin request, again while the broker says "not yet", and wait for its results."""
    deadline = time.monotonic() + _PATIENCE
    while True:
        futures = ask()
        while wait(futures.values(), timeout=_MOMENT).not_done:
            yield
        try:
            return {key: future.result() for key, future in futures.items()}
        except KafkaException as error:
            if error.args[0].code() not in _NOT_YET or time.monotonic() > deadline:
                raise
        for _ in range(10):
            time.sleep(_MOMENT)
            yield


def committed(
    clients: Clients, partition_ids: Collection[PartitionId], stable: bool
) -> Steps[dict[PartitionId, TopicPartition]]:
    """The group's offsets: if `stable`, once no open transaction can change them.

    A consumer asks, and never the admin client. When a broker answers that it is not the group's
    coordinator, as it does while one starts or moves, librdkafka tells the client's own group to
    look again. An admin client has none, and the process dies of a null pointer.
    """
    wanted = [TopicPartition(*partition_id) for partition_id in partition_ids]
    abandoned = threading.Event()
    outcome = _on_a_thread(lambda: _fetch_offsets(clients, wanted, stable, abandoned))
    try:
        while wait([outcome], timeout=_MOMENT).not_done:
            yield
    finally:
        abandoned.set()
    return {(p.topic, p.partition): p for p in outcome.result()}


def _fetch_offsets(
    clients: Clients, wanted: list[TopicPartition], stable: bool, abandoned: threading.Event
) -> list[TopicPartition]:
    # A consumer that reads only what is committed asks for stable offsets, and gives no answer
    # until they are.
    isolation = "read_committed" if stable else "read_uncommitted"
    started = time.monotonic()
    with closing(clients.reader({"isolation.level": isolation})) as reader:
        while True:
            try:
                found = reader.committed(wanted, _STUCK_SECONDS)
                for error in filter(None, (partition.error for partition in found)):
                    raise KafkaException(error)
                return found
            except KafkaException as error:
                code = error.args[0].code()
                if code not in _NOT_YET + _NO_ANSWER:
                    raise
                # A refusal to name the coordinator comes only this way.
                group(clients, reader.consume(100, 0))
                patience = _PATIENCE if stable or code in _NOT_YET else TIMEOUT
                if time.monotonic() > started + patience or abandoned.wait(10 * _MOMENT):
                    raise


def extents(
    clients: Clients, partition_ids: Collection[PartitionId]
) -> Steps[dict[PartitionId, tuple[int, int]]]:
    """Each partition's first offset and its end, open transactions included."""
    if not partition_ids:
        return {}

    def offsets(spec: OffsetSpec) -> Steps[dict[PartitionId, int]]:
        found = yield from answers(
            lambda: clients.admin.list_offsets(
                {TopicPartition(*partition_id): spec for partition_id in partition_ids},
                isolation_level=IsolationLevel.READ_UNCOMMITTED,
                request_timeout=TIMEOUT,
            )
        )
        return {(p.topic, p.partition): answer.offset for p, answer in found.items()}

    lows = yield from offsets(OffsetSpec.earliest())  # type: ignore[no-untyped-call]
    ends = yield from offsets(OffsetSpec.latest())  # type: ignore[no-untyped-call]
    return {
        partition_id: (lows[partition_id], ends[partition_id]) for partition_id in partition_ids
    }


def group(clients: Clients, messages: list[Message]) -> Polled:
    """Sort polled messages by partition, and deal with the errors among them."""
    reads: defaultdict[Any, list[Any]] = defaultdict(list)
    ends: dict[Any, Any] = {}
    for message in messages:
        if (error := message.error()) is None:
            reads[message.topic(), message.partition()].append(message)
        elif error.code() == KafkaError._PARTITION_EOF:
            ends[message.topic(), message.partition()] = message.offset()
        elif error.code() in (KafkaError._AUTO_OFFSET_RESET, KafkaError._LOG_TRUNCATION):
            where = f"{message.topic()}[{message.partition()}]"
            raise failure(error.code(), f"records of {where} were deleted while it was read")
        else:
            clients.check_consumer(error)
            clients.warn(error)
    return Polled(reads, ends)


def fetch(reader: Consumer, count: int, timeout: float) -> list[Message]:
    """librdkafka looks for the group's coordinator, which assigned partitions do not need."""
    return [
        message
        for message in reader.consume(count, timeout)
        if not ((e := message.error()) and e.code() == KafkaError.GROUP_AUTHORIZATION_FAILED)
    ]


def read_spans(
    clients: Clients,
    spans: dict[PartitionId, tuple[int, int]],
    when_stuck: Callable[[PartitionId], None] = lambda _: None,
) -> Iterator[Reads]:
    """Yield the committed records in each half-open span, a poll at a time, even if it is empty.

    It raises if any are deleted before it gets to them.
    """
    left = {partition_id: end for partition_id, (start, end) in spans.items() if start < end}
    if not left:
        return
    strict = {"auto.offset.reset": "error", "enable.partition.eof": True}
    # Snapshots are large, and a restore is when a worker has least memory to spare.
    with closing(clients.reader(strict | {"queued.max.messages.kbytes": 8192})) as reader:
        reader.assign([TopicPartition(*each, spans[each][0]) for each in left])
        advanced_at = stuck_at = time.monotonic()
        while left:
            polled = group(clients, fetch(reader, 250, 0.02))
            yield {
                partition_id: [record for record in records if record.offset() < left[partition_id]]
                for partition_id, records in polled.items()
                if partition_id in left
            }
            # Transaction markers and compaction leave gaps, so the last offset may never come.
            done = [
                p
                for p in reader.position([TopicPartition(*each) for each in left])
                if max(p.offset, polled.ends.get((p.topic, p.partition), 0))
                >= left[p.topic, p.partition]
            ]
            for partition in done:
                del left[partition.topic, partition.partition]
            if done:
                reader.pause(done)
            now = time.monotonic()
            if polled or done:
                advanced_at = stuck_at = now
            elif now > advanced_at + _PATIENCE:
                topic, number = next(iter(left))
                raise failure(KafkaError._TIMED_OUT, f"cannot read {topic}[{number}] to its end")
            elif now > stuck_at + _STUCK_SECONDS:
                stuck_at = now
                for partition_id in left:
                    when_stuck(partition_id)


def last_value(clients: Clients, partition_id: PartitionId, key: bytes) -> Steps[bytes | None]:
    """What a partition of a compacted topic holds under a key."""
    value = None
    for reads in read_spans(clients, (yield from extents(clients, [partition_id]))):
        for record in reads.get(partition_id, ()):
            if record.key() == key:
                value = record.value()
        yield
    return value
