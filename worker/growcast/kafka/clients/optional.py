"""Topics that a worker can do without, as a deployment's ACLs may be older than they are."""

import re
from collections.abc import Collection

from confluent_kafka import KafkaError, KafkaException, TopicCollection
from confluent_kafka.admin import AclOperation  # type: ignore[attr-defined]

from growcast.errors import GrowcastError
from growcast.kafka.clients.connection import Clients
from growcast.kafka.clients.embedded import is_embedded
from growcast.kafka.clients.reading import TIMEOUT
from growcast.kafka.clients.topics import ensure_topics
from growcast.settings.schema import TOPIC_NAME, Settings


def why_misnamed(settings: Settings, setting: str) -> str | None:
    """A topic's default name may be no use to a deployment that is older than its setting."""
    topic = settings.optional_topics[setting]
    if re.fullmatch(TOPIC_NAME, topic) and not settings.has_other_use(setting):
        return None
    return f"{topic!r} is no topic name, or has another use: set {setting}"


def why_unusable(
    clients: Clients, topic: str, config: dict[str, str], operations: Collection[str] = ("Write",)
) -> str | None:
    """Create the topic if need be, and say what keeps the worker from using it, if anything does.

    The rights are asked for beforehand, because a refused write would fail its whole transaction.
    """
    try:
        ensure_topics(clients, {topic: config}, clients.settings.partitions)
    except GrowcastError as error:
        return str(error)
    if is_embedded(clients.admin.list_topics(timeout=TIMEOUT).cluster_id):
        return None
    futures = clients.admin.describe_topics(
        TopicCollection([topic]), include_authorized_operations=True, request_timeout=TIMEOUT
    )
    try:
        granted = futures[topic].result().authorized_operations
    except KafkaException as error:
        if error.args[0].code() != KafkaError.TOPIC_AUTHORIZATION_FAILED:
            raise
        granted = []
    if granted is None:  # Not every broker tells.
        return None
    lacking = [name for name in operations if AclOperation[name.upper()] not in granted]
    return f"the ACLs do not allow {' or '.join(lacking)} on {topic}" if lacking else None
