"""An input partition that this worker holds, and its records in the state topic."""

import re
import zlib
from dataclasses import dataclass, field
from typing import NamedTuple

from confluent_kafka import TopicPartition

from growcast.formats.snapshot import Marker
from growcast.kafka.clients.cluster import StateTopic
from growcast.pipeline.orders.journal import Journal
from growcast.pipeline.series import Partition, ReplayStart, Series

PartitionId = tuple[str, int]
"""A topic and a partition number."""

REPARTITIONED = "growcast:repartitioned"
"""The metadata on the offsets of a partition that is no longer read in place."""
GROUP_HEADER = "growcast.group"
"""On each state record, so that no group takes another's state for its own."""
LOG_START_HEADER = "growcast.log_start"
"""On each too, as its writer knew it, so that a successor sees a purge which the writer did not."""


class StateKey(NamedTuple):
    """`<topic>/<partition>` for a marker; `<topic>/<partition>/<series>` for a snapshot."""

    topic: str
    number: int
    series: str | None = None

    def encode(self) -> bytes:
        return "/".join(str(part) for part in self if part is not None).encode()

    @classmethod
    def decode(cls, key: bytes | None) -> "StateKey | None":
        """None for a key that is not ours."""
        try:
            topic, number, *series = (key or b"").decode().split("/", 2)
            return cls(topic, int(number), *series)
        except ValueError:
            return None


class OffsetMetadata(NamedTuple):
    """The metadata on a worker's committed offsets. An operator's tools leave none."""

    state_partition: int
    """Remembered in case the state topic gains partitions."""
    owner: str
    """The worker, or empty if it has handed the partition over."""

    def encode(self) -> str:
        return f"growcast:{self.state_partition}:{self.owner}"

    @classmethod
    def decode(cls, metadata: str | None) -> "OffsetMetadata | None":
        found = re.fullmatch(r"growcast:([0-9]+):([0-9a-f]*)", metadata or "")
        return cls(int(found[1]), found[2]) if found else None


def state_partition_of(
    partition_id: PartitionId, state_partitions: int, metadata: OffsetMetadata | None
) -> int:
    """The state partition that holds an input partition's state."""
    if metadata and metadata.state_partition < state_partitions:
        return metadata.state_partition
    return zlib.crc32(StateKey(*partition_id).encode()) % state_partitions


@dataclass(slots=True, eq=False)
class Task(Partition):
    """An input partition with its series, as in Kafka Streams."""

    topic_id: str = ""
    state_topic: StateTopic | None = None
    """As it was when this task last looked."""
    state_partition: int = 0
    unstored: set[Series] = field(default_factory=set)
    """Series whose snapshots the state topic has lost. There is no marker while any is left."""
    skipped: tuple[tuple[int, int], ...] = ()
    journal: Journal = field(default_factory=Journal)
    committed: int = -1
    vacated: bool = False
    """Its offset is flagged as REPARTITIONED."""
    polled: int = 0
    """The offset after the last record polled. It is ahead of `position` if some were held back."""
    marked: int = -1
    """The position in the last marker written, or -1 if one is owed."""
    marked_at: float = 0
    read_at: float = 0
    """When records last came, by the monotonic clock, as are `marked_at` and `looked_at`."""
    lag: int | None = None
    looked_at: float = 0
    """When the lag was last looked up."""

    @property
    def id(self) -> PartitionId:
        return self.topic, self.number

    def __str__(self) -> str:
        return f"{self.topic}[{self.number}]"

    def offset(self, owner: str = "") -> TopicPartition:
        return TopicPartition(
            *self.id, self.position, OffsetMetadata(self.state_partition, owner).encode()
        )

    def follow_state_topic(self, topic: StateTopic | None) -> bool:
        """Whether records of this task are gone. If so, all its series count as unsaved."""
        before, self.state_topic = self.state_topic, topic
        number = self.state_partition
        if topic and before and not topic.log_start(number).moved_since(before.log_start(number)):
            return False
        if topic and not (before and before.id == topic.id):
            self.state_partition = state_partition_of(self.id, len(topic.lows), None)
        self.marked = -1
        self.incidents.changed.update(self.incidents.entries)
        self.journal.changed = not self.journal.is_empty
        self.unstored = set(self.series.values())
        for series in self.series.values():
            self.unsaved.setdefault(series, ReplayStart(self.position, self.clock, self.sent))
        return True

    def marker(self) -> Marker:
        start, clock, sent = self.replay_start()
        return Marker(
            topic_id=self.topic_id,
            generation=self.generation,
            start=start,
            clock=clock,
            sent=sent,
            position=self.position,
            skipped=tuple(span for span in self.skipped if span[1] > start),
        )
