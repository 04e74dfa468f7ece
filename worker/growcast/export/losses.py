"""What cannot be exported is counted, and each reason is said once."""

import logging
from typing import Literal

from growcast.monitoring.export_catalog import ExportMetric
from growcast.monitoring.metrics import Metrics

log = logging.getLogger(__name__)

Reason = Literal["too_old", "future", "out_of_order", "refused"]

_WORDS: dict[Reason, str] = {
    "too_old": "the server finds too old; Prometheus takes one hour by default",
    "future": "lie in the future; check the source's clock",
    "out_of_order": "are no newer than their series' last, as when they are sent again",
    "refused": "the server refuses",
}


class Losses:
    def __init__(self, metrics: Metrics) -> None:
        self._metrics = metrics
        self._said: set[str] = set()
        for reason in _WORDS:
            metrics.add(ExportMetric.DROPPED, 0, reason)

    def add(self, reason: Reason, samples: int, example: str) -> None:
        self._metrics.add(ExportMetric.DROPPED, samples, reason)
        self._say(reason, f"samples that {_WORDS[reason]}", example, ExportMetric.DROPPED)

    def unreadable(self, error: Exception) -> None:
        self._metrics.add(ExportMetric.UNREADABLE)
        self._say("unreadable", "records that are no forecasts", error, ExportMetric.UNREADABLE)

    def _say(self, kind: str, what: str, example: object, metric: ExportMetric) -> None:
        if kind not in self._said:
            self._said.add(kind)
            log.warning("leaving out %s (%.400s); %s counts them", what, example, metric.value.name)
