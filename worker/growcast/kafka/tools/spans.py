"""The stretches of a topic that a reader can have without waiting."""

from collections.abc import Collection

from confluent_kafka import IsolationLevel, TopicPartition
from confluent_kafka.admin import OffsetSpec  # type: ignore[attr-defined]

from growcast.kafka.clients.connection import Clients
from growcast.kafka.clients.reading import TIMEOUT, answers, finish
from growcast.kafka.state.task import PartitionId

Spans = dict[PartitionId, tuple[int, int]]


def committed_spans(clients: Clients, topic: str) -> Spans:
    """Each partition up to its first open transaction. Empty if there is no such topic."""
    listed = clients.admin.list_topics(timeout=TIMEOUT).topics.get(topic)
    partition_ids = [(topic, number) for number in listed.partitions] if listed else []
    lows = _offsets(clients, partition_ids, OffsetSpec.earliest())  # type: ignore[no-untyped-call]
    ends = _offsets(clients, partition_ids, OffsetSpec.latest())  # type: ignore[no-untyped-call]
    return {each: (lows[each], ends[each]) for each in partition_ids}


def written_since(clients: Clients, spans: Spans, time: int) -> dict[PartitionId, int]:
    """Where the records begin that were written at that time or later."""
    found = _offsets(clients, spans, OffsetSpec.for_timestamp(time))
    return {each: end if found[each] < 0 else found[each] for each, (_, end) in spans.items()}


def _offsets(
    clients: Clients, partition_ids: Collection[PartitionId], spec: OffsetSpec
) -> dict[PartitionId, int]:
    if not partition_ids:
        return {}
    found = answers(
        lambda: clients.admin.list_offsets(
            {TopicPartition(*each): spec for each in partition_ids},
            isolation_level=IsolationLevel.READ_COMMITTED,
            request_timeout=TIMEOUT,
        )
    )
    return {(p.topic, p.partition): answer.offset for p, answer in finish(found).items()}
