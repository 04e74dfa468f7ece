"""Where the copying of a scattered topic goes on after a change of owner.

The state topic has the exact positions. The group's offsets follow them, for the tools that watch
lag, and so that an operator can skip input.
"""

import logging
from typing import NamedTuple

from growcast.errors import GrowcastError
from growcast.formats.repartition import Position, Progress, decode_progress, encode
from growcast.formats.snapshot import SnapshotError
from growcast.kafka.clients.reading import Steps, committed, extents, last_value
from growcast.kafka.state.task import Task
from growcast.kafka.worker.context import Context
from growcast.kafka.worker.delivery import StateRecord
from growcast.monitoring.catalog import Event, WorkerMetric

log = logging.getLogger(__name__)


class Bookmark(NamedTuple):
    """The state record of a topic's progress. It lies beside that of the task which merges."""

    key: bytes
    state_partition: int

    @classmethod
    def of(cls, task: Task) -> "Bookmark":
        return cls(f"{task.topic}/progress".encode(), task.state_partition)

    def record(self, progress: Progress) -> StateRecord:
        return StateRecord(self.key, encode(progress), self.state_partition)


def load_positions(
    context: Context, bookmark: Bookmark, topic: str, topic_id: str, partitions: int
) -> Steps[list[Position]]:
    partition_ids = [(topic, number) for number in range(partitions)]
    # Once the offsets are stable, the last owner can add nothing to the state.
    offsets = yield from committed(context.clients, partition_ids, stable=True)
    progress = yield from _read(context, bookmark)
    stored = dict(enumerate(progress.positions if progress else ()))
    recreated = progress is not None and progress.topic_id != topic_id
    positions = []
    for (_, number), (low, high) in (yield from extents(context.clients, partition_ids)).items():
        position = stored.get(number, Position(-1))
        if recreated or position.offset > high:
            report(context, topic, number, "topic_recreated", "was recreated or truncated")
            position = Position(low)
        elif (offset := min(offsets[topic, number].offset, high)) > position.offset:
            position = Position(offset)
        if 0 <= position.offset < low:
            note = f"has a gap: offsets {position.offset} to {low - 1} are gone"
            report(context, topic, number, "input_gone", note)
            context.metrics.add(WorkerMetric.GAP, low - position.offset)
        positions.append(position if position.offset >= low else Position(low))
    return positions


def report(context: Context, topic: str, number: int, event: Event, note: str) -> None:
    log.warning("%s[%d] %s; its series keep their models", topic, number, note)
    context.metrics.add(WorkerMetric.EVENTS, 1, event)


def _read(context: Context, bookmark: Bookmark) -> Steps[Progress | None]:
    settings = context.settings
    partition_id = settings.state_topic, bookmark.state_partition
    data = yield from last_value(context.clients, partition_id, bookmark.key)
    try:
        return decode_progress(data) if data else None
    except SnapshotError as error:
        problem = f"cannot read {bookmark.key.decode()} in {settings.state_topic}: {error}"
        if settings.on_bad_snapshot == "stop":
            raise GrowcastError(f"{problem}. Discard it with --on-bad-snapshot reset") from None
        log.warning("%s; going on from the group's offsets", problem)
        return None
