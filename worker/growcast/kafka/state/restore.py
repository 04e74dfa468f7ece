"""Bring newly assigned partitions to where their last owner committed: load, then replay."""

import logging
import math
import time
from collections.abc import Collection

from confluent_kafka import KafkaError

from growcast.errors import GrowcastError
from growcast.formats.snapshot import Marker, SnapshotError, decode_marker, decode_snapshot
from growcast.kafka.clients.connection import failure
from growcast.kafka.clients.reading import Steps, committed, extents, read_spans
from growcast.kafka.state.incidents import load_incident
from growcast.kafka.state.resume import Found, Resume, plan_resume
from growcast.kafka.state.task import (
    REPARTITIONED,
    OffsetMetadata,
    PartitionId,
    StateKey,
    Task,
    state_partition_of,
)
from growcast.kafka.worker.context import Context
from growcast.kafka.worker.delivery import Delivery
from growcast.kafka.worker.incidents import wall_clock
from growcast.monitoring.catalog import WorkerMetric

log = logging.getLogger(__name__)


class Restore:
    def __init__(self, context: Context, partition_ids: Collection[PartitionId]) -> None:
        self.tasks = {partition_id: Task(*partition_id) for partition_id in partition_ids}
        self._context = context
        self._markers: dict[PartitionId, Marker] = {}
        self._resumes: dict[PartitionId, Resume] = {}
        self._generations: dict[StateKey, int] = {}
        self._unreadable: dict[StateKey, SnapshotError] = {}

    def steps(self, delivery: Delivery) -> Steps[None]:
        offsets = yield from committed(self._context.clients, self.tasks, stable=False)
        written = filter(
            None, (OffsetMetadata.decode(offset.metadata) for offset in offsets.values())
        )
        yield from delivery.fence({metadata.owner for metadata in written if metadata.owner})
        # Once the offsets are stable, the last owner can add nothing to the state.
        offsets = yield from committed(self._context.clients, self.tasks, stable=True)
        cluster = self._context.cluster
        cluster.refresh()
        for partition_id, task in self.tasks.items():
            if (topic_id := cluster.id_of(task.topic)) is None:
                raise failure(KafkaError._UNKNOWN_TOPIC, f"the topic {task.topic} is gone")
            task.topic_id = topic_id
            task.source = self._context.settings.source_of(task.topic)
            task.committed = offsets[partition_id].offset
            task.vacated = offsets[partition_id].metadata == REPARTITIONED
            task.state_partition = state_partition_of(
                partition_id,
                cluster.state_partitions,
                OffsetMetadata.decode(offsets[partition_id].metadata),
            )

        yield from self._load()
        self._settle_unreadable()

        for partition_id, (low, high) in (
            yield from extents(self._context.clients, self.tasks)
        ).items():
            task = self.tasks[partition_id]
            offset = task.committed if task.committed >= 0 else None
            ours = OffsetMetadata.decode(offsets[partition_id].metadata) is not None
            found = Found(task.topic_id, low, high, offset, ours)
            self._resumes[partition_id] = self._prepare(task, found)
        yield from self._replay()
        for partition_id, task in self.tasks.items():
            task.position, task.read_at = self._resumes[partition_id].position, time.monotonic()
            self._context.tracker.reconcile(task, wall_clock())

    def report(self, seconds: float) -> None:
        metrics = self._context.metrics
        for partition_id, resume in self._resumes.items():
            for event, note in resume.events.items():
                log.warning("%s %s", self.tasks[partition_id], note)
                metrics.add(WorkerMetric.EVENTS, 1, event)
            metrics.add(WorkerMetric.GAP, resume.gap)
        held = [series for task in self.tasks.values() for series in task.series.values()]
        if outdated := [s.name for s in held if self._context.registry.is_outdated(s)]:
            log.warning(
                "%d series, such as %r, run on with the model settings that they learned under; "
                "`growcast state reset` starts them anew with today's",
                len(outdated),
                outdated[0],
            )
        log.info(
            "restored %d series of %d partitions in %.2f s", len(held), len(self.tasks), seconds
        )
        metrics.observe(WorkerMetric.RESTORE_SECONDS, seconds)

    def _load(self) -> Steps[None]:
        clients = self._context.clients
        state_partitions = {
            (clients.settings.state_topic, task.state_partition) for task in self.tasks.values()
        }
        for reads in read_spans(clients, (yield from extents(clients, state_partitions))):
            for (_, state_partition), records in reads.items():
                for record in records:
                    key = StateKey.decode(record.key())
                    task = key and self.tasks.get(key[:2])
                    if key and task and task.state_partition == state_partition:
                        self._take(task, key, record.value())
                    elif key is None:
                        load_incident(self.tasks, record.key(), record.value())
            yield

    def _take(self, task: Task, key: StateKey, value: bytes | None) -> None:
        """Let a state record replace whatever came before it under its key."""
        registry = self._context.registry
        self._unreadable.pop(key, None)
        if key.series is None:
            self._markers.pop(task.id, None)
        elif earlier := task.series.get(task.key_of(key.series)):
            registry.release(task, earlier)
        try:
            if value is not None and key.series is not None:
                snapshot = decode_snapshot(value)
                self._generations[key] = snapshot.generation
                registry.restore(task, key.series, snapshot)
            elif value is not None:
                self._markers[task.id] = decode_marker(value)
        except SnapshotError as error:
            self._unreadable[key] = error

    def _settle_unreadable(self) -> None:
        settings = self._context.settings
        for key, error in self._unreadable.items():
            task = self.tasks[key[:2]]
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
                task.roster_changes[key.series] = None

    def _prepare(self, task: Task, found: Found) -> Resume:
        marker = self._markers.get(task.id)
        resume = plan_resume(marker, found)
        generations = {
            series: self._generations[StateKey(*task.id, series.name)]
            for series in task.series.values()
        }
        generation = marker.generation if marker else max(generations.values(), default=0)
        task.generation = generation + resume.recreated
        task.skipped = resume.skipped
        if marker:
            task.clock = marker.clock
            task.marked = -1 if resume.events else marker.position
        for series, own in generations.items():
            if own != task.generation:
                series.known = 0
        return resume

    def _replay(self) -> Steps[None]:
        context, resumes = self._context, self._resumes
        atomic = context.settings.delivery == "exactly-once"
        spans = {
            partition_id: (resume.start, resume.position)
            for partition_id, resume in resumes.items()
        }
        for partition_id, resume in resumes.items():
            if resume.skipped and resume.skipped[-1][1] == resume.position:
                spans[partition_id] = (resume.start, resume.skipped[-1][0])
        for reads in read_spans(context.clients, spans):
            for partition_id, records in reads.items():
                task, resume = self.tasks[partition_id], resumes[partition_id]
                for first, end in task.skipped:
                    records = [r for r in records if not first <= r.offset() < end]
                # A transaction stores admissions with their offsets. Without one, they may lag.
                admit_from = (
                    math.inf if atomic and partition_id in self._markers else resume.recorded
                )
                for _ in context.stream.process([(task, records)], admit_from):
                    pass
                context.metrics.add(WorkerMetric.REPLAYED, len(records))
            yield
