"""Ask for offsets, and read stretches of partitions, without blocking for long."""

import threading
import time
from collections import defaultdict
from collections.abc import Callable, Collection, Generator, Iterator
from concurrent.futures import Future, wait
from contextlib import closing
from typing import Any, TypeVar, cast

from confluent_kafka import (
    ConsumerGroupTopicPartitions,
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
    outcome: Future[object] = Future()

    def run() -> None:
        try:
            outcome.set_result(call())
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=run, name="offsets", daemon=True).start()
    try:
        outcome.result(seconds)
    except TimeoutError:
        raise failure(KafkaError._TIMED_OUT, "the group's coordinator does not answer") from None


def answers(ask: Callable[[], dict[Key, "Future[Any]"]]) -> Steps[dict[Key, Any]]:
    """Make an admin request, again while the broker says "not yet", and wait for its results."""
    deadline = time.monotonic() + _PATIENCE
    while True:
        futures = ask()
        while wait(futures.values(), timeout=_MOMENT).not_done:
            yield
        try:
            return {key: _checked(future.result()) for key, future in futures.items()}
        except KafkaException as error:
            if error.args[0].code() not in _NOT_YET or time.monotonic() > deadline:
                raise
        for _ in range(10):
            time.sleep(_MOMENT)
            yield


def _checked(result: Any) -> Any:
    for partition in getattr(result, "topic_partitions", ()):
        if partition.error:
            raise KafkaException(partition.error)
    return result


def committed(
    clients: Clients, partition_ids: Collection[PartitionId], stable: bool
) -> Steps[dict[PartitionId, TopicPartition]]:
    """The group's offsets: if `stable`, once no open transaction can change them."""
    group_id, wanted = (
        clients.settings.group_id,
        [TopicPartition(*partition_id) for partition_id in partition_ids],
    )
    # A new client: after an outage, an old one may wait on the lost coordinator for ever.
    admin = clients.new_admin()
    found = yield from answers(
        lambda: admin.list_consumer_group_offsets(
            [ConsumerGroupTopicPartitions(group_id, wanted)],
            require_stable=stable,
            request_timeout=TIMEOUT,
        )
    )
    return {(p.topic, p.partition): p for p in found[group_id].topic_partitions}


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
            polled = group(clients, reader.consume(250, 0.02))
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
