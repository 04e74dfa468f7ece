"""Warn of a topic that is read in place though its series lie on several partitions."""

import logging
import time
from collections import defaultdict
from collections.abc import Collection, Sequence

from growcast.kafka.shuffle.evidence import on_two_partitions, under_two_keys
from growcast.kafka.state.task import Task
from growcast.kafka.worker.context import Context
from growcast.monitoring.catalog import WorkerMetric
from growcast.pipeline.stream import Record

log = logging.getLogger(__name__)

_PAUSE_SECONDS = 5.0
_RECORDS_KEPT = 256


class SplitWatch:
    """Looks now and then, so that a keyed topic pays nothing for each record."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._warned: set[str] = set()
        self._series_counts: dict[str, int] = {}
        self._look_at = 0.0
        self._sampled: set[str] = set()

    def sample(self, task: Task, records: Sequence[Record]) -> None:
        """Changing keys give a split away even if the other partitions are with other workers."""
        if task.topic not in self._sampled:
            self._sampled.add(task.topic)
            if self._is_watched(task) and (
                key := under_two_keys(self._context.stream.decode, records[:_RECORDS_KEPT])
            ):
                self._warn(task.topic, task.name_of(key), "comes under several Kafka keys")

    def look(self, tasks: Collection[Task]) -> None:
        now = time.monotonic()
        if now < self._look_at:
            return
        self._look_at = now + _PAUSE_SECONDS
        self._sampled.clear()
        by_topic: defaultdict[str, list[Task]] = defaultdict(list)
        for task in filter(self._is_watched, tasks):
            by_topic[task.topic].append(task)
        for topic, own in by_topic.items():
            count = sum(len(task.series) for task in own)
            if count != self._series_counts.get(topic) and (name := on_two_partitions(own)):
                self._warn(topic, name, "is on two partitions")
            self._series_counts[topic] = count

    def _is_watched(self, task: Task) -> bool:
        topic = self._context.cluster.inputs.get(task.topic)
        return bool(topic and topic.partitions > 1) and not (
            task.source or task.topic in self._warned
        )

    def _warn(self, topic: str, name: str, finding: str) -> None:
        self._warned.add(topic)
        self._context.metrics.set(WorkerMetric.SPLIT, 1, topic)
        log.warning(
            "the series %.300r %s, and %s is read in place, so each partition learns from a part "
            "of it: run with --repartition always, or key the records by series "
            "(docs/repartitioning.md)",
            *(name, finding, topic),
        )
