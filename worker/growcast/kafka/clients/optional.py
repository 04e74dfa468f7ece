"""Topics that a worker can do without, as a deployment's ACLs may be older than they are."""

import re
from collections.abc import Callable, Collection
from contextlib import suppress

from confluent_kafka import KafkaError, KafkaException, TopicCollection
from confluent_kafka.admin import AclOperation  # type: ignore[attr-defined]

from growcast.errors import GrowcastError
from growcast.kafka.clients.cluster import Cluster
from growcast.kafka.clients.connection import Clients
from growcast.kafka.clients.embedded import is_embedded
from growcast.kafka.clients.reading import TIMEOUT, extents, finish, read_spans
from growcast.kafka.clients.topics import ensure_topics
from growcast.settings.schema import TOPIC_NAME, Settings


def why_misnamed(settings: Settings, setting: str) -> str | None:
    """A topic's default name may be no use to a deployment that is older than its setting."""
    topic = settings.optional_topics[setting]
    if re.fullmatch(TOPIC_NAME, topic) and not settings.has_other_use(setting):
        return None
    return f"{topic!r} is no topic name, or has another use: set {setting}"


def why_unavailable(
    clients: Clients,
    cluster: Cluster,
    setting: str,
    decode: Callable[[bytes], object],
    config: dict[str, str],
    operations: Collection[str],
) -> str | None:
    """What keeps the worker from having the optional topic of a setting, if anything does."""
    topic = clients.settings.optional_topics[setting]
    if misnamed := why_misnamed(clients.settings, setting):
        return misnamed
    if _is_older_input(clients, setting, decode):
        cluster.use_as_input(topic)
        return f"{topic} matches topic_pattern and has others' records: set {setting}"
    return why_unusable(clients, topic, config, operations)


def _is_older_input(clients: Clients, setting: str, decode: Callable[[bytes], object]) -> bool:
    """Whether the pattern matches a topic of this default name, which others have written to."""
    settings = clients.settings
    topic = settings.optional_topics[setting]
    if setting in settings.model_fields_set or not settings.is_input(topic, not_own=[topic]):
        return False
    found = clients.admin.list_topics(timeout=TIMEOUT).topics.get(topic)
    spans = finish(extents(clients, [(topic, n) for n in found.partitions])) if found else {}
    with suppress(GrowcastError):  # One that may not be read is no input.
        for reads in read_spans(clients, spans):
            if values := [record.value() or b"" for some in reads.values() for record in some]:
                return not any(_can_decode(value, decode) for value in values)
    return False


def _can_decode(value: bytes, decode: Callable[[bytes], object]) -> bool:
    try:
        decode(value)
    except (ValueError, RecursionError):
        return False
    return True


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
