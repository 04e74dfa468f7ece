"""Metrics of the open problems, from which a Prometheus rule makes their alerts."""

import threading
import time

from growcast.alerting.alerts import Source, alerting, labels_of
from growcast.monitoring.catalog import ProblemMetric
from growcast.monitoring.exposition import family, label_text
from growcast.pipeline.problems.describe import places
from growcast.pipeline.problems.problems import OpenProblem

MOST = 1000
_PATIENCE = 300
"""How long a problem that is over waits for a scrape."""


class ProblemMetrics:
    def __init__(self, source: Source, view_url: str | None) -> None:
        self._source = source
        self._page = label_text({"view_url": view_url}) if view_url else ""
        self._lock = threading.Lock()
        self._shown: set[tuple[str, str]] = set()
        self._unseen: dict[str, tuple[OpenProblem, float]] = {}

    def look(self) -> None:
        """Call this between scrapes, so that the next shows a problem that came and went."""
        with self._lock:
            self._look(time.time())

    def text(self) -> str:
        with self._lock:
            now = round(time.time(), 3)
            if (lasting := self._look(now)) is None:
                return ""
            by_id = {id: problem for id, (problem, _) in self._unseen.items()}
            by_id |= {problem.event.id: problem for problem in lasting}
            shown = alerting(list(by_id.values()))[:MOST]
            self._shown, self._unseen = set(map(_identity, lasting)), {}

        samples: dict[ProblemMetric, list[tuple[str, float]]] = {m: [] for m in ProblemMetric}
        samples[ProblemMetric.KEEPER].append((self._page, now))
        for problem in shown:
            event, first = problem.event, problem.event.incidents[0]
            own = {"problem": event.id}
            told = {"where": places(event.entities), "series": first.series, "kind": first.kind}
            for metric, labels, value in (
                (ProblemMetric.OPEN, labels_of(problem), 1),
                (ProblemMetric.SEEN, own | {"severity": event.severity} | told, now),
                (ProblemMetric.SINCE, own, event.since / 1000),
                (ProblemMetric.INCIDENTS, own, event.incident_count),
                (ProblemMetric.VALUE, own, first.value),
                (ProblemMetric.WORST, own, first.worst),
                (ProblemMetric.USUAL, own, first.usual),
            ):
                if value is not None:
                    samples[metric].append((label_text(labels), value))
        return "".join(family(metric.value, some) for metric, some in samples.items())

    def _look(self, now: float) -> list[OpenProblem] | None:
        if (problems := self._source()) is None:
            self._shown, self._unseen = set(), {}
            return None
        lasting = alerting(problems)
        unseen = self._unseen | {
            each.event.id: (each, now) for each in lasting if _identity(each) not in self._shown
        }
        waiting = [item for item in unseen.items() if now - item[1][1] < _PATIENCE]
        waiting.sort(key=lambda item: item[1][0].event.severity != "critical")
        self._unseen = dict(waiting[:MOST])
        return lasting


def _identity(problem: OpenProblem) -> tuple[str, str]:
    return problem.event.id, problem.event.severity
