"""Read the snapshots and markers of some tasks from the state topic."""

import logging
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from typing import cast

from confluent_kafka import Message

from growcast.errors import GrowcastError
from growcast.formats.snapshot import Marker, SnapshotError, decode_marker, decode_snapshot
from growcast.kafka.clients.cluster import LogStart
from growcast.kafka.clients.reading import TIMEOUT, Steps, extents, read_spans
from growcast.kafka.clients.sender import Sender
from growcast.kafka.state.incidents import load_incident
from growcast.kafka.state.journals import load_journal
from growcast.kafka.state.task import (
    GROUP_HEADER,
    LOG_START_HEADER,
    PartitionId,
    StateKey,
    Task,
    state_partition_of,
)
from growcast.kafka.worker.context import Context
from growcast.monitoring.catalog import WorkerMetric

log = logging.getLogger(__name__)

_Stored = tuple[int, StateKey | None, Message]
"""A record of the state topic, after its partition and key."""

_HELD_BYTES = 16 << 20
"""Records wait undecoded up to this size, as a later one with the same key mostly replaces them."""


@dataclass
class MarkerIndex:
    """Markers that are not where their key puts them, as the state topic has grown since.

    A worker keeps it, so that it searches each state partition once at most.
    """

    layout: tuple[str, int] = ("", 0)
    """The state topic's id and number of partitions."""
    searched: set[int] = field(default_factory=set)
    moved: dict[PartitionId, int] = field(default_factory=dict)

    def follow(self, layout: tuple[str, int]) -> None:
        if layout != self.layout:
            self.layout, self.searched, self.moved = layout, set(), {}

    def note(self, partition_id: PartitionId, found_in: int) -> None:
        if found_in != state_partition_of(partition_id, self.layout[1], None):
            self.moved[partition_id] = found_in


class Load:
    def __init__(
        self, context: Context, tasks: dict[PartitionId, Task], index: MarkerIndex
    ) -> None:
        self.markers: dict[PartitionId, Marker] = {}
        self.generations: dict[StateKey, int] = {}
        self._context = context
        self._tasks = tasks
        self._index = index
        self._log_starts: dict[Task, LogStart | None] = {}
        self._unreadable: dict[StateKey, SnapshotError] = {}
        self._nudger: Sender | None = None

    def steps(self, unplaced: Collection[Task]) -> Steps[None]:
        """`unplaced` are the tasks whose offsets do not say which partition holds their state."""
        yield from self._read(self._tasks.values())
        if unmarked := [task for task in unplaced if task.id not in self.markers]:
            yield from self._read((yield from self._search(unmarked)))
        self._settle_unreadable()

    def was_purged(self, task: Task) -> bool:
        """Whether state has been deleted that the task's marker takes to be there."""
        assert task.state_topic
        known = self._log_starts.get(task)
        return bool(known and task.state_topic.log_start(task.state_partition).moved_since(known))

    def _read(self, tasks: Collection[Task]) -> Steps[None]:
        wanted = {(task.id, task.state_partition): task for task in tasks}
        held: dict[StateKey, bytes | None] = {}
        size = 0
        for records in (yield from self._open({task.state_partition for task in tasks})):
            for number, key, record in records:
                if key and (task := wanted.get((key[:2], number))):
                    headers = dict(record.headers() or ())
                    self._check_group(task, headers.get(GROUP_HEADER))
                    if key.series is None:
                        self._log_starts[task] = LogStart.decode(headers.get(LOG_START_HEADER))
                    size += len(record) - len(held.get(key) or b"")
                    held[key] = record.value()
                elif key is None:
                    load_incident(self._tasks, record.key(), record.value())
                    load_journal(self._tasks, record.key(), record.value())
            if size > _HELD_BYTES:
                yield from self._decode(held)
                size = 0
            yield
        yield from self._decode(held)

    def _search(self, tasks: Collection[Task]) -> Steps[list[Task]]:
        """Point tasks to where the state topic held them when it was smaller, and return those."""
        index = self._index
        sizes = range(1, index.layout[1])
        earlier = {state_partition_of(task.id, size, None) for task in tasks for size in sizes}
        for _ in (yield from self._open(earlier - index.searched)):
            yield
        found = [task for task in tasks if task.id in index.moved]
        for task in found:
            self._context.registry.release_all(task)
            task.state_partition = index.moved[task.id]
        return found

    def _open(self, numbers: set[int]) -> Steps[Iterator[list[_Stored]]]:
        topic = self._context.settings.state_topic
        spans = yield from extents(self._context.clients, [(topic, number) for number in numbers])
        return self._polls(spans)

    def _polls(self, spans: dict[PartitionId, tuple[int, int]]) -> Iterator[list[_Stored]]:
        for reads in read_spans(self._context.clients, spans, self._write_past_gap):
            stored = [
                (number, StateKey.decode(record.key()), cast(Message, record))
                for (_, number), records in reads.items()
                for record in records
            ]
            for number, key, _ in stored:
                if key and key.series is None:
                    self._index.note(key[:2], number)
            yield stored
        self._index.searched.update(number for _, number in spans)

    def _write_past_gap(self, partition_id: PartitionId) -> None:
        """Where a log ends in a gap, only a record after it tells a reader that none is missing."""
        self._nudger = self._nudger or Sender.confirming(self._context.clients, TIMEOUT)
        self._nudger.send(partition_id[0], b"end", b"", partition=partition_id[1])

    def _check_group(self, task: Task, writer: object) -> None:
        settings = self._context.settings
        if isinstance(writer, bytes) and writer != settings.group_id.encode():
            raise GrowcastError(
                f"{settings.state_topic} holds the state of {task} for the group "
                f"{writer.decode(errors='replace')!r}, and this is {settings.group_id!r}: "
                "give each group a state_topic of its own"
            )

    def _decode(self, held: dict[StateKey, bytes | None]) -> Steps[None]:
        for count, (key, value) in enumerate(held.items(), 1):
            self._take(self._tasks[key[:2]], key, value)
            if count % 100 == 0:
                yield
        held.clear()

    def _take(self, task: Task, key: StateKey, value: bytes | None) -> None:
        """Let a state record replace whatever came before it under its key."""
        registry = self._context.registry
        self._unreadable.pop(key, None)
        if key.series is None:
            self.markers.pop(task.id, None)
        elif earlier := task.series.get(task.key_of(key.series)):
            registry.release(task, earlier)
        try:
            if value is not None and key.series is not None:
                snapshot = decode_snapshot(value)
                self.generations[key] = snapshot.generation
                registry.restore(task, key.series, snapshot)
            elif value is not None:
                self.markers[task.id] = decode_marker(value)
        except SnapshotError as error:
            self._unreadable[key] = error

    def _settle_unreadable(self) -> None:
        settings = self._context.settings
        for key, error in self._unreadable.items():
            task = self._tasks[key[:2]]
            what = f"the snapshot of {key.series!r}" if key.series else f"the marker of {task}"
            problem = f"cannot read {what} in {settings.state_topic}: {error}"
            if settings.on_bad_snapshot == "stop":
                raise GrowcastError(
                    f"{problem}. It is untouched, as are {len(self._unreadable) - 1} more "
                    "unreadable records. Run a release that reads it, or discard it with "
                    "--on-bad-snapshot reset"
                )
            log.warning("%s; discarding it, as on_bad_snapshot is reset", problem)
            self._context.metrics.add(WorkerMetric.EVENTS, 1, "snapshot_reset")
            if key.series:
                task.registry_changes[key.series] = None
