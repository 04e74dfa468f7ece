"""Bring newly assigned partitions to where their last owner committed: load, then replay."""

import logging
import math
import time
from collections.abc import Collection

from confluent_kafka import KafkaError, TopicPartition

from growcast.kafka.clients.errors import failure
from growcast.kafka.clients.reading import Steps, committed, extents, read_spans
from growcast.kafka.state.load import Load, MarkerIndex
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
from growcast.kafka.worker.delivery import Delivery, merger_of
from growcast.kafka.worker.incidents import wall_clock
from growcast.monitoring.catalog import WorkerMetric

log = logging.getLogger(__name__)


class Restore:
    def __init__(
        self, context: Context, partition_ids: Collection[PartitionId], index: MarkerIndex
    ) -> None:
        self.tasks = {partition_id: Task(*partition_id) for partition_id in partition_ids}
        self.replay_seconds = 0.0
        self._context = context
        self._index = index
        self._load = Load(context, self.tasks, index)
        self._resumes: dict[Task, Resume] = {}

    def steps(self, delivery: Delivery) -> Steps[None]:
        clients = self._context.clients
        offsets = yield from committed(clients, self.tasks, stable=False)
        yield from delivery.fence(self._last_owners(offsets))
        # Once the offsets are stable, the last owner can add nothing to the state.
        offsets = yield from committed(clients, self.tasks, stable=True)
        unplaced = self._place(offsets)
        yield from self._load.steps(unplaced)

        for partition_id, (low, high) in (yield from extents(clients, self.tasks)).items():
            task = self.tasks[partition_id]
            offset = task.committed if task.committed >= 0 else None
            ours, purged = task not in unplaced, self._load.was_purged(task)
            found = Found(task.topic_id, low, high, offset, ours, purged)
            self._resumes[task] = self._prepare(task, found)
        yield from self._replay()
        for task, resume in self._resumes.items():
            self._check_topic(task)
            task.journal.replay_to(task, resume.position)
            task.position, task.read_at = resume.position, time.monotonic()
            self._context.tracker.reconcile(task, wall_clock())

    def report(self, seconds: float) -> None:
        metrics = self._context.metrics
        for task, resume in self._resumes.items():
            for event, note in resume.events.items():
                log.warning("%s %s", task, note)
                metrics.add(WorkerMetric.EVENTS, 1, event)
            metrics.add(WorkerMetric.GAP, resume.gap)
        held = [series for task in self.tasks.values() for series in task.series.values()]
        plan, counters = self._context.registry.plan, self._context.counters
        for series in () if counters.advised else held:
            if (
                series.transform == "none"
                and (wanted := plan(series.name))
                and not wanted.transform
            ):
                counters.check_restored(series.name, series.cursor)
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

    def _last_owners(self, offsets: dict[PartitionId, TopicPartition]) -> set[str]:
        owners = set()
        for (topic, number), offset in offsets.items():
            if (metadata := OffsetMetadata.decode(offset.metadata)) and metadata.owner:
                owners.add(metadata.owner)
                if number == 0 and self._context.settings.source_of(topic):
                    owners.add(merger_of(metadata.owner))
        return owners

    def _place(self, offsets: dict[PartitionId, TopicPartition]) -> set[Task]:
        """Tell each task its topic and state partition. Return those with no worker's offset."""
        cluster = self._context.cluster
        cluster.refresh()
        if (state := cluster.state) is None:
            name = self._context.settings.state_topic
            raise failure(KafkaError._UNKNOWN_TOPIC, f"the state topic {name} is gone")
        self._index.follow((state.id, len(state.lows)))
        unplaced = set()
        for task in self.tasks.values():
            task.source = self._context.settings.source_of(task.topic)
            task.topic_id = cluster.id_of(task.topic) or ""
            self._check_topic(task)
            metadata = OffsetMetadata.decode(offsets[task.id].metadata)
            task.committed = offsets[task.id].offset
            task.vacated = offsets[task.id].metadata == REPARTITIONED
            task.state_topic = state
            task.state_partition = state_partition_of(task.id, len(state.lows), metadata)
            if metadata is None:
                unplaced.add(task)
        return unplaced

    def _check_topic(self, task: Task) -> None:
        if self._context.cluster.id_of(task.topic) != task.topic_id:
            raise failure(KafkaError._UNKNOWN_TOPIC, f"the topic {task.topic} is gone")

    def _prepare(self, task: Task, found: Found) -> Resume:
        marker = self._load.markers.get(task.id)
        resume = plan_resume(marker, found)
        generations = {
            series: self._load.generations[StateKey(*task.id, series.name)]
            for series in task.series.values()
        }
        generation = marker.generation if marker else max(generations.values(), default=0)
        task.generation = generation + resume.recreated
        task.skipped = resume.skipped
        task.journal.begin_replay(task, resume.start)
        if "state_lost" in resume.events:
            task.journal.assume(self._context.book.windows(wall_clock()))
        if marker:
            if not found.purged:
                task.clock, task.sent = marker.clock, marker.sent
            task.marked = -1 if resume.events else marker.position
        for series, own in generations.items():
            if own != task.generation:
                series.known = 0
        return resume

    def _replay(self) -> Steps[None]:
        context = self._context
        atomic = context.settings.delivery == "exactly-once"
        spans = {task.id: resume.replayed for task, resume in self._resumes.items()}
        for reads in read_spans(context.clients, spans):
            started = time.monotonic()
            for partition_id, records in reads.items():
                task = self.tasks[partition_id]
                resume = self._resumes[task]
                for first, end in task.skipped:
                    records = [r for r in records if not first <= r.offset() < end]
                # A transaction stores admissions with their offsets. Without one, they may lag.
                stored = atomic and "state_lost" not in resume.events
                admit_from = math.inf if stored else resume.recorded
                for stretch in task.journal.stretches(task, records):
                    for _ in context.stream.process([(task, stretch)], admit_from):
                        pass
                context.metrics.add(WorkerMetric.REPLAYED, len(records))
            self.replay_seconds += time.monotonic() - started
            yield
