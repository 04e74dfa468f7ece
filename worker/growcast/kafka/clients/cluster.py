"""A running view of the cluster: which input topics exist, and whether Kafka answers."""

import logging
import threading
from typing import NamedTuple, Self

from confluent_kafka import KafkaException, TopicCollection

from growcast.kafka.clients.connection import Clients
from growcast.kafka.clients.embedded import is_embedded
from growcast.kafka.clients.topics import check_inputs
from growcast.monitoring.catalog import WorkerMetric
from growcast.monitoring.metrics import Metrics

log = logging.getLogger(__name__)

_INTERVAL = 3.0
_TIMEOUT = 4.0


class Topic(NamedTuple):
    id: str
    """Differs once a topic is deleted and created again."""
    partitions: int


class Cluster:
    """Matches the pattern itself. librdkafka's matching differs between the group protocols, and
    cannot leave out the worker's own topics."""

    def __init__(self, clients: Clients, metrics: Metrics) -> None:
        self.inputs: dict[str, Topic] = {}
        self.state_partitions = 0
        self.connected = True
        self._clients = clients
        self._metrics = metrics
        self._refreshing = threading.Lock()
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._watch, name="cluster", daemon=True)

    def __enter__(self) -> Self:
        self._clients.at_start(self.refresh)
        settings = self._clients.settings
        for topic in sorted(set(settings.topics) - self.inputs.keys()):
            log.warning("waiting for the topic %s: it does not exist, or may not be read", topic)
        if not (self.inputs or settings.topics):
            log.info("waiting for a topic that matches %s", settings.topic_pattern)
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stop.set()
        self._thread.join()

    def id_of(self, topic: str) -> str | None:
        known = self.inputs.get(topic)
        return known.id if known else None

    def refresh(self) -> None:
        admin, settings = self._clients.admin, self._clients.settings
        with self._refreshing:
            metadata = admin.list_topics(timeout=_TIMEOUT)
            listed = metadata.topics
            if state := listed.get(settings.state_topic):
                self.state_partitions = len(state.partitions) or self.state_partitions
            names = [name for name in listed if settings.is_input(name)]
            names += filter(listed.__contains__, [settings.repartition_topic(n) for n in names])
            if is_embedded(metadata.cluster_id):
                inputs = {name: Topic("", len(listed[name].partitions)) for name in names}
            else:
                inputs = self._describe(names)
            self._report_changes(inputs)
            self.inputs = inputs

    def _describe(self, names: list[str]) -> dict[str, Topic]:
        if not names:
            return {}
        futures = self._clients.admin.describe_topics(
            TopicCollection(names), request_timeout=_TIMEOUT
        )
        inputs = {name: self.inputs[name] for name in names if name in self.inputs}
        for name, future in futures.items():
            if future.exception() is None:
                topic = future.result()
                inputs[name] = Topic(str(topic.topic_id), len(topic.partitions))
        return inputs

    def _report_changes(self, inputs: dict[str, Topic]) -> None:
        for name, old in self.inputs.items():
            new = inputs.get(name)
            if new is None:
                log.warning("the input topic %s was deleted; its snapshots are kept", name)
                self._metrics.add(WorkerMetric.EVENTS, old.partitions, "topic_deleted")
            elif new.id == old.id and (added := new.partitions - old.partitions) > 0:
                log.warning(
                    "the input topic %s grew from %d to %d partitions; a series whose key moves "
                    "to another partition starts anew there",
                    name,
                    old.partitions,
                    new.partitions,
                )
                self._metrics.add(WorkerMetric.EVENTS, added, "partitions_added")

    def _watch(self) -> None:
        checked: set[str] = set()
        while True:
            names = set(self.inputs)
            check_inputs(self._clients, names - checked)
            checked = names
            if self._stop.wait(_INTERVAL):
                return
            was_connected = self.connected
            try:
                self.refresh()
                self.connected = True
            except KafkaException:
                self.connected = False
            self._clients.admin.poll(0)
            if self.connected and not was_connected:
                log.info("Kafka answers again")
            elif was_connected and not self.connected:
                log.warning("Kafka does not answer; waiting for it")
