"""Whether Kafka answers, and how much waits. A paused consumer learns neither."""

import threading
from collections.abc import Callable
from typing import Self

from confluent_kafka import KafkaException

from growcast.kafka.clients.connection import Clients
from growcast.kafka.clients.reading import extents, finish, within
from growcast.kafka.state.task import PartitionId
from growcast.monitoring.export_catalog import ExportMetric
from growcast.monitoring.metrics import Metrics

_SECONDS = 5.0
"""Between looks, and for each answer."""


class Watch:
    def __init__(
        self, clients: Clients, metrics: Metrics, progress: Callable[[], dict[PartitionId, int]]
    ) -> None:
        self.connected = True
        self._clients, self._metrics, self._progress = clients, metrics, progress
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._watch, name="watch", daemon=True)

    def __enter__(self) -> Self:
        self._metrics.set(ExportMetric.CONNECTED, 1)
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stop.set()
        self._thread.join()

    def _watch(self) -> None:
        while not self._stop.wait(_SECONDS):
            try:
                self._clients.admin.describe_cluster(request_timeout=_SECONDS).result(_SECONDS)
                within(_SECONDS, self._measure_lag)
                self.connected = True
            except (KafkaException, TimeoutError):
                self.connected = False
            self._metrics.set(ExportMetric.CONNECTED, self.connected)

    def _measure_lag(self) -> None:
        done = self._progress()
        spans = finish(extents(self._clients, done))
        lags = (max(0, end - max(low, done[each])) for each, (low, end) in spans.items())
        self._metrics.set(ExportMetric.LAG, sum(lags))
