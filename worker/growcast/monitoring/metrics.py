"""A process's own counters, gauges and histograms."""

from collections.abc import Callable
from enum import Enum
from typing import Any, get_args

import prometheus_client as prometheus

from growcast.formats.incident import ALL_KINDS
from growcast.formats.observation import Reason, SkipReason
from growcast.monitoring.catalog import Definition, Event, Rebalance, WorkerMetric

_BUCKETS = (0.005, 0.01, 0.025, 0.05, 0.1, 0.15, 0.2, 0.3, 0.5, 1, 2.5, 5, 10, 30, 60, 300)
_LABEL_VALUES: dict[Enum, tuple[str, ...]] = {
    WorkerMetric.INCIDENTS_OPENED: ALL_KINDS,
    WorkerMetric.REJECTED: get_args(Reason),
    WorkerMetric.SKIPPED: get_args(SkipReason),
    WorkerMetric.EVENTS: get_args(Event),
    WorkerMetric.REBALANCES: get_args(Rebalance),
}


class Metrics:
    def __init__(self, catalog: type[Enum] = WorkerMetric) -> None:
        """The values of `catalog` are definitions."""
        prometheus.disable_created_metrics()  # type: ignore[no-untyped-call]
        self._registry = prometheus.CollectorRegistry()
        prometheus.ProcessCollector(registry=self._registry)
        self.series_text: Callable[[], str] = str
        """The series' own metrics, once there is a worker to hold some."""
        self._metrics = {metric: self._register(metric.value) for metric in catalog}
        # A counter must exist at 0 for `increase()` to see its first event.
        for metric in catalog:
            for value in _LABEL_VALUES.get(metric, ()):
                self.add(metric, 0, value)

    def scrape(self) -> bytes:
        return prometheus.generate_latest(self._registry) + self.series_text().encode()

    def add(self, metric: Enum, amount: float = 1, *labels: str) -> None:
        self._child(metric, labels).inc(amount)

    def set(self, metric: Enum, value: float, *labels: str) -> None:
        self._child(metric, labels).set(value)

    def observe(self, metric: Enum, seconds: float) -> None:
        self._metrics[metric].observe(seconds)

    def remove(self, metric: Enum, *labels: str) -> None:
        self._metrics[metric].remove(*labels)

    def _child(self, metric: Enum, labels: tuple[str, ...]) -> Any:
        return self._metrics[metric].labels(*labels) if labels else self._metrics[metric]

    def _register(self, metric: Definition) -> Any:
        if metric.kind == "histogram":
            return prometheus.Histogram(
                metric.name, metric.help, buckets=_BUCKETS, registry=self._registry
            )
        kind = prometheus.Counter if metric.kind == "counter" else prometheus.Gauge
        return kind(metric.name, metric.help, metric.labels, registry=self._registry)
