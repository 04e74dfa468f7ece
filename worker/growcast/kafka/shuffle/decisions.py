"""Which topics are repartitioned.

The decision is stored as the repartition topic itself: any worker may create it, and all follow
once they see it. Series that were read in place meanwhile move over, so no vote is needed.
"""

import functools
import logging
import math
import time
from collections.abc import Collection, Sequence

from confluent_kafka import KafkaError

from growcast.kafka.clients.cluster import Topic
from growcast.kafka.clients.errors import failure
from growcast.kafka.clients.optional import why_unusable
from growcast.kafka.clients.reading import TIMEOUT, committed, finish
from growcast.kafka.shuffle.evidence import has_spread_state, looks_keyed
from growcast.kafka.state.task import REPARTITIONED, Task
from growcast.kafka.worker.context import Context
from growcast.monitoring.catalog import WorkerMetric
from growcast.pipeline.rules import Rules
from growcast.pipeline.stream import Record

log = logging.getLogger(__name__)

_CONFIG = {"cleanup.policy": "delete", "max.message.bytes": str(16 << 20)}
_RETRY_SECONDS = 10.0


class Decisions:
    def __init__(self, context: Context) -> None:
        self.repartitioned: set[str] = set()
        self.vacated: set[str] = set()
        """Those of them that no worker reads in place any more."""
        self.subscription: dict[str, Topic] = {}
        self._reviewed: dict[str, Topic] | None = None
        self._context = context
        self.follow(Rules(context.settings, context.settings.rules))
        self._in_place: set[tuple[str, str, int]] = set()
        self._refused: dict[str, float] = {}
        """Topics that cannot have their repartition topic, and when to try again if it is there."""

    def follow(self, rules: Rules) -> None:
        self._joins, self._reviewed = functools.cache(rules.joins), None

    def review(self) -> None:
        """Follow the settings, and what other workers have decided."""
        cluster = self._context.cluster
        inputs = cluster.inputs
        if inputs is not self._reviewed or self._refused or self.repartitioned != self.vacated:
            self._reviewed = None
            connected = cluster.connected
            self._decide(inputs, connected)
            self.subscription = {n: t for n, t in cluster.inputs.items() if self._is_subscribed(n)}
            self._reviewed = inputs if connected else None

    def _is_subscribed(self, topic: str) -> bool:
        """A vacated topic is left out, so that the group shares out only partitions with work."""
        if source := self._context.settings.source_of(topic):
            return source in self.repartitioned
        return topic not in self.vacated

    def _decide(self, inputs: dict[str, Topic], connected: bool) -> None:
        settings = self._context.settings
        if settings.repartition == "never":
            for name, topic in inputs.items():
                if topic.partitions > 1 and self._joins(name) and name not in self._refused:
                    self._refused[name] = math.inf
                    log.warning(
                        "repartition is never, so rules join only those series of %s that share "
                        "a partition",
                        name,
                    )
        if settings.repartition == "never" or not connected:
            return
        self.repartitioned &= {settings.source_of(name) for name in inputs}
        self.vacated &= self.repartitioned
        for name in inputs.keys() - self.repartitioned:
            if settings.source_of(name):
                continue
            if settings.repartition_topic(name) in inputs:
                self.repartition(name, "it has a repartition topic")
            elif settings.repartition == "always":
                self.repartition(name, "repartition is always")
            elif inputs[name].partitions > 1 and self._joins(name):
                self.repartition(name, "a rule joins its series")
        if waiting := self.repartitioned - self.vacated:
            self._find_vacated(waiting)

    def examine(self, task: Task, records: Sequence[Record], tasks: Collection[Task]) -> None:
        """Judge a topic by the records that would give one of its partitions its first series."""
        context = self._context
        topic = context.cluster.inputs.get(task.topic)
        if context.settings.repartition != "auto" or topic is None or topic.partitions == 1:
            return
        identity = (task.topic, *topic)
        if task.topic in self.repartitioned or identity in self._in_place:
            return
        keyed = looks_keyed(context.stream.decode, records)
        if keyed is None:
            return
        if (
            keyed
            or any(t.series and t.number and t.topic == task.topic for t in tasks)
            or finish(has_spread_state(context, task.topic, topic.partitions))
            or not self.repartition(task.topic, "its records are not keyed by series")
        ):
            self._in_place.add(identity)

    def repartition(self, topic: str, reason: str) -> bool:
        """Decide for it, if its repartition topic can be had."""
        context, now = self._context, time.monotonic()
        target = context.settings.repartition_topic(topic)
        retry_at = self._refused.get(topic)
        if retry_at and (now < retry_at or target not in context.cluster.inputs):
            return False
        obstacle = why_unusable(context.clients, target, _CONFIG, ("Read", "Write"))
        if obstacle is None:
            self._await_listing(target)
            self._refused.pop(topic, None)
            self.repartitioned.add(topic)
            log.info("repartitioning %s through %s, as %s", topic, target, reason)
        else:
            if topic not in self._refused:
                log.warning(
                    "%s should be repartitioned, as %s, but is not: %s", topic, reason, obstacle
                )
            self._refused[topic] = now + _RETRY_SECONDS
        context.metrics.set(WorkerMetric.FEATURE_DISABLED, bool(self._refused), "repartition")
        return obstacle is None

    def _await_listing(self, target: str) -> None:
        """Brokers learn of a new topic one by one."""
        cluster, deadline = self._context.cluster, time.monotonic() + TIMEOUT
        while target not in cluster.inputs:
            if time.monotonic() > deadline:
                raise failure(KafkaError._UNKNOWN_TOPIC, f"the broker does not list {target}")
            time.sleep(0.05)
            cluster.refresh()

    def _find_vacated(self, topics: set[str]) -> None:
        inputs = self._context.cluster.inputs
        partition_ids = [
            (topic, n) for topic in topics & inputs.keys() for n in range(inputs[topic].partitions)
        ]
        if partition_ids:
            offsets = finish(committed(self._context.clients, partition_ids, stable=False))
            held = {p.topic for p in offsets.values() if p.metadata != REPARTITIONED}
            self.vacated |= {topic for topic, _ in partition_ids} - held
