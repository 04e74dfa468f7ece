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

from growcast.kafka.clients.connection import Clients, failure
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

_NOT_YET = (
    KafkaError.UNSTABLE_OFFSET_COMMIT,
    KafkaError.COORDINATOR_LOAD_IN_PROGRESS,
    KafkaError.COORDINATOR_NOT_AVAILABLE,
    KafkaError.NOT_COORDINATOR,
    KafkaError.NOT_LEADER_FOR_PARTITION,
    KafkaError.LEADER_NOT_AVAILABLE,
)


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


def group(clients: Clients, messages: list[Message]) -> Reads:
    """Sort polled messages by partition, and deal with the errors among them."""
    reads: defaultdict[Any, list[Any]] = defaultdict(list)
    for message in messages:
        if (error := message.error()) is None:
            reads[message.topic(), message.partition()].append(message)
        else:
            clients.check(error)
            clients.warn(error)
    return reads


def read_spans(clients: Clients, spans: dict[PartitionId, tuple[int, int]]) -> Iterator[Reads]:
    """Yield the committed records in each half-open span, a poll at a time, even if it is empty."""
    left = {partition_id: end for partition_id, (start, end) in spans.items() if start < end}
    if not left:
        return
    with closing(clients.reader()) as reader:
        reader.assign(
            [TopicPartition(*partition_id, spans[partition_id][0]) for partition_id in left]
        )
        deadline = time.monotonic() + _PATIENCE
        while left:
            reads = group(clients, reader.consume(1000, 0.02))
            yield {
                partition_id: [record for record in records if record.offset() < left[partition_id]]
                for partition_id, records in reads.items()
                if partition_id in left
            }
            # Transaction markers and compaction leave gaps, so the last offset may never come.
            positions = reader.position([TopicPartition(*partition_id) for partition_id in left])
            done = [p for p in positions if p.offset >= left[p.topic, p.partition]]
            for partition in done:
                del left[partition.topic, partition.partition]
            if done:
                reader.pause(done)
            if reads or done:
                deadline = time.monotonic() + _PATIENCE
            elif time.monotonic() > deadline:
                topic, number = next(iter(left))
                raise failure(KafkaError._TIMED_OUT, f"cannot read {topic}[{number}] to its end")
