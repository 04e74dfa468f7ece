"""Counts of output, held back until it is committed, so that an abort counts nothing twice."""

import logging
import time
from collections import Counter
from collections.abc import Callable

from growcast.monitoring.catalog import WorkerMetric
from growcast.monitoring.logs import Throttle
from growcast.monitoring.metrics import Metrics
from growcast.pipeline.incidents.recency import count_recent_anomalies
from growcast.pipeline.output import Output

log = logging.getLogger(__name__)


class Tally:
    def __init__(self, metrics: Metrics) -> None:
        self._metrics = metrics
        self._throttle = Throttle(log)
        self._counts: Counter[tuple[WorkerMetric, tuple[str, ...]]] = Counter()
        self._oldest: int | None = None

    def add(self, output: Output) -> None:
        counts = self._counts
        for forecasts in output.forecasts:
            counts[WorkerMetric.OBSERVATIONS, ()] += len(forecasts.experts)
            counts[WorkerMetric.ANOMALIES, ()] += int(forecasts.results.anomaly.sum())
            recent = count_recent_anomalies(forecasts, round(time.time() * 1000))
            counts[WorkerMetric.RECENT_ANOMALIES, ()] += recent
        for reason, count in output.skipped.items():
            counts[WorkerMetric.SKIPPED, (reason,)] += count
        counts[WorkerMetric.EVICTED, ()] += output.evicted
        for letter in output.dead_letters:
            counts[WorkerMetric.REJECTED, (letter.reason,)] += letter.count
            self._throttle.warn(
                letter.reason,
                "rejected %s[%d]@%d as %s: %.300s",
                *(letter.topic, letter.partition, letter.offset, letter.reason, letter.detail),
            )

    def note_input(self, record_time: int) -> None:
        if record_time >= 0 and (self._oldest is None or record_time < self._oldest):
            self._oldest = record_time

    def add_one(self, metric: WorkerMetric, *labels: str) -> None:
        self._counts[metric, labels] += 1

    def seal(self) -> Callable[[], None]:
        """Start afresh, and return what counts all so far, for when its commit is done."""
        counts, oldest = self._counts.copy(), self._oldest
        self.clear()

        def count() -> None:
            for (metric, labels), amount in counts.items():
                self._metrics.add(metric, amount, *labels)
            if oldest is not None:
                latency = max(0, time.time() - oldest / 1000)
                self._metrics.observe(WorkerMetric.LATENCY_SECONDS, latency)

        return count

    def count(self) -> None:
        self.seal()()

    def clear(self) -> None:
        self._counts.clear()
        self._oldest = None
