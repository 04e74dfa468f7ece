"""Send Prometheus queries' samples to an input topic, each once across restarts.

One producer sends them all, and opens a transaction only for samples that are in hand. So a slow
query never keeps one open, which would hold up every reader of the topic.
"""

import threading
import zlib
from collections.abc import Iterable, Iterator, Sequence

import msgspec
from confluent_kafka import KafkaException

from growcast.formats.checks import checked
from growcast.formats.histograms import partition_key
from growcast.formats.observation import Observation
from growcast.formats.timestamps import EPOCH, MILLISECOND
from growcast.kafka.clients.connection import Clients
from growcast.kafka.clients.reading import TIMEOUT
from growcast.kafka.clients.topics import ensure_topics
from growcast.kafka.tools.progress import TRANSACTION_SECONDS, Progress, Record
from growcast.monitoring.health import Health
from growcast.monitoring.metrics import Metrics
from growcast.monitoring.publish_catalog import QUERY_METRICS, PublishMetric
from growcast.pipeline.table import PassedOver
from growcast.prometheus.merge import Merge
from growcast.prometheus.queries import identity_of, name_of
from growcast.prometheus.window import QueryWindow, in_time_order
from growcast.settings.schema import Settings

LONGEST_TURN = 3 * TRANSACTION_SECONDS
"""Seconds. While Kafka is away, one turn may wait out a commit and the requests around it."""


def as_records(
    windows: Iterable[QueryWindow], passed_over: PassedOver
) -> Iterator[tuple[str, bytes]]:
    """Each series' key and sample, in time order, in the JSON of prometheus-kafka-adapter.

    Whatever a worker makes of the adapter's samples, it then makes of these. That holds for NaN.
    """
    for time, series, value in in_time_order(window.samples() for window in windows):
        is_number = value == value
        item = checked(value if is_number else 0.0, series.key, time)
        if isinstance(item, Observation):
            sample = {
                "timestamp": EPOCH + time * MILLISECOND,
                "value": repr(value) if is_number else "NaN",
                "name": series.labels["__name__"],
                "labels": series.labels,
            }
            yield series.key, msgspec.json.encode(sample)
        else:
            passed_over.note(0, item)


class Backfill:
    def __init__(
        self, clients: Clients, topic: str, follow: bool, metrics: Metrics, health: Health
    ) -> None:
        ensure_topics(clients, {topic: {}}, 1)
        self.count = 0
        self.passed_over = PassedOver()
        self.merge = Merge(follow)
        self._clients, self._topic, self._follow = clients, topic, follow
        self._metrics, self._health = metrics, health
        listed = clients.admin.list_topics(topic, timeout=TIMEOUT).topics[topic]
        self._partitions = len(listed.partitions) or 1
        # A backfill alone is followed by another producer, and the adapter gives no keys. Keys
        # here would tell a worker that the topic's series will stay on their partitions.
        self._is_keyed = follow or self._partitions == 1
        self._progress: Progress | None = None
        self._queries: dict[str, Settings] = {}
        self._has_changed = False
        self._shown: set[tuple[str, str]] = set()

    def open(self, queries: Sequence[Settings]) -> list[int | None]:
        """Start on the queries, and return the time that earlier runs reached with each."""
        self.change(queries)
        reached = self._connect().reached
        return [reached[identity] for identity in self._queries]

    def change(self, queries: Sequence[Settings]) -> None:
        """From the next turn on, send these."""
        self._queries = {identity_of(query): query for query in queries}
        self._has_changed = True

    @property
    def is_past_history(self) -> bool:
        return self._progress is not None and not self._has_changed and self.merge.is_past_history

    def take_turn(self, stop: threading.Event) -> None:
        """Send what has come. When following, a failure of Kafka makes the next turn start over
        from what it has committed."""
        self._health.beat()
        try:
            self._send(self._connect())
        except KafkaException as error:
            if not self._follow:
                raise
            self._clients.check(error.args[0])
            self._clients.warn(error.args[0])
            self._health.not_ready = "Kafka fails"
            self.close()
            stop.wait(1)

    def close(self) -> None:
        self.merge.close()
        if self._progress:
            self._progress.close()
        self._progress, self._has_changed = None, True

    def _connect(self) -> Progress:
        self._progress = self._progress or Progress(self._clients, self._topic)
        if self._has_changed:
            self._progress.hold(self._queries)
            self.merge.read(list(self._queries.values()), self._progress.reached)
            self._has_changed, self._health.not_ready = False, None
        return self._progress

    def _send(self, progress: Progress) -> None:
        if windows := self.merge.take():
            lost = self.passed_over.counts.total()
            ends = {identity: window.end for identity, window in windows.items()}
            progress.send(self._records(windows.values()), ends)
            lost = self.passed_over.counts.total() - lost
            self.count += sum(map(len, windows.values())) - lost
        self._show({identity: len(window) for identity, window in windows.items()})

    def _records(self, windows: Iterable[QueryWindow]) -> Iterator[Record]:
        for key, payload in as_records(windows, self.passed_over):
            partition = zlib.crc32(partition_key(key).encode()) % self._partitions
            yield partition, key if self._is_keyed else None, payload

    def _show(self, samples: dict[str, int]) -> None:
        metrics, before, self._shown = self._metrics, self._shown, set()
        for identity, lane in self.merge.lanes.items():
            reader = lane.reader
            self._shown.add(labels := (name_of(reader.query), identity))
            metrics.add(PublishMetric.SAMPLES, samples.get(identity, 0), *labels)
            metrics.set(PublishMetric.SERIES, reader.series, *labels)
            metrics.set(PublishMetric.FAILING, reader.is_failing, *labels)
            metrics.set(PublishMetric.DUE, reader.due(lane.position), *labels)
        for labels in before - self._shown:
            for metric in QUERY_METRICS:
                metrics.remove(metric, *labels)
