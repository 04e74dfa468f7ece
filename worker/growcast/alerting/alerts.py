"""The alert of a problem.

Alertmanager notifies again when an alert's labels change, so all that changes is an annotation.
"""

from collections.abc import Callable
from urllib.parse import urlencode

import msgspec

from growcast.formats.problem import Labels
from growcast.monitoring.labels import join_labels
from growcast.pipeline.problems.describe import in_words, places
from growcast.pipeline.problems.problems import OpenProblem

NAME = "GrowcastProblem"
SENDER = "sender"
"""The annotation by which a group knows its own alerts."""
_MORE_INCIDENTS = 5

Source = Callable[[], list[OpenProblem] | None]
"""The open problems, or None on a worker that is not their keeper."""


class Alert(msgspec.Struct, frozen=True):
    labels: Labels
    annotations: dict[str, str]

    @property
    def key(self) -> frozenset[tuple[str, str]]:
        return frozenset(self.labels.items())


def alerting(problems: list[OpenProblem]) -> list[OpenProblem]:
    """Those that are not history, with the critical ones first."""
    current = (problem for problem in problems if problem.current)
    return sorted(current, key=lambda problem: problem.event.severity != "critical")


def labels_of(problem: OpenProblem) -> Labels:
    ours = {"problem": problem.event.id, "severity": problem.event.severity}
    return join_labels(ours, problem.entity | problem.team)


def alert_of(problem: OpenProblem, sender: str, view_url: str | None) -> Alert:
    event = problem.event
    others = event.incidents[1:]
    annotations = {"summary": event.summary, "where": places(event.entities), SENDER: sender}
    if others:
        annotations["description"] = "\n".join(
            f"{in_words(it)}." for it in others[:_MORE_INCIDENTS]
        )
    if view_url:
        annotations["link"] = f"{view_url}#{urlencode({'problem': event.id})}"
    return Alert({"alertname": NAME} | labels_of(problem), annotations)
