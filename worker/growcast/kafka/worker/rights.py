"""The features that need a topic of their own, and are off where the ACLs do not allow it."""

import logging
import time
from contextlib import suppress

from confluent_kafka import KafkaException

from growcast.kafka.clients.optional import why_unusable
from growcast.kafka.worker.context import Context
from growcast.monitoring.catalog import WorkerMetric

log = logging.getLogger(__name__)

NEEDS = {
    "incident_topic": {"incident_topic": ["Write"]},
    "problem_topic": {"problem_topic": ["Write"], "note_topic": ["Read", "Write"]},
}
"""For each feature, the settings that name its topics, and what it does with them."""
_WITHOUT = {
    "incident_topic": "incidents go to the metrics only",
    "problem_topic": "problems are off",
}
_ECHO_SECONDS = 10.0
"""One refusal reaches several clients, and is met again by what was already on its way."""


def note_obstacle(context: Context, feature: str, obstacle: str | None) -> None:
    if obstacle:
        log.warning("%s, until a restart finds this mended: %s", _WITHOUT[feature], obstacle)
    context.metrics.set(WorkerMetric.FEATURE_DISABLED, bool(obstacle), feature)


class Rights:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._excused_until = 0.0

    def excuse_refusal(self) -> bool:
        """Turn off what has lost its rights. Return whether that accounts for a topic's refusal."""
        context = self._context
        for feature, needs in NEEDS.items():
            topics = {getattr(context.settings, name): each for name, each in needs.items()}
            if topics.keys() <= context.cluster.optional_topics.keys():
                with suppress(KafkaException):
                    self._review(feature, topics)
        return time.monotonic() < self._excused_until

    def _review(self, feature: str, topics: dict[str, list[str]]) -> None:
        context = self._context
        causes = (why_unusable(context.clients, topic, {}, each) for topic, each in topics.items())
        if obstacle := next(filter(None, causes), None):
            context.cluster.give_up_optional(topics)
            note_obstacle(context, feature, obstacle)
            self._excused_until = time.monotonic() + _ECHO_SECONDS
