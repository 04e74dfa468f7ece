"""Create the worker's own topics, and check the settings of all that it uses."""

import logging
import time
from collections.abc import Collection

from confluent_kafka import KafkaError, KafkaException
from confluent_kafka.admin import ConfigResource, NewTopic, ResourceType  # type: ignore[attr-defined]

from growcast.errors import GrowcastError
from growcast.kafka.clients.connection import Clients

log = logging.getLogger(__name__)

_TIMEOUT = 15
_LARGE_RECORDS = {"max.message.bytes": str(16 << 20)}
_COMPACTED = {
    "cleanup.policy": "compact",
    # The newest segment is never compacted, and a restore reads all of it.
    "segment.ms": "600000",
    "segment.bytes": str(128 << 20),
    **_LARGE_RECORDS,
}
_BROKER_RECORD_LIMIT = 1 << 20
_HEADROOM = 8192


def ensure_own_topics(clients: Clients) -> None:
    settings = clients.settings
    wanted = {
        settings.output_topic: {},
        settings.state_topic: _COMPACTED,
        settings.dead_letter_topic: _LARGE_RECORDS,
    }
    ensure_topics(clients, wanted, settings.partitions)
    config = _configs(clients, [settings.state_topic]).get(settings.state_topic, {})
    if config.get("cleanup.policy", "compact") != "compact":
        log.warning(
            "the state topic %s has cleanup.policy=%s, so Kafka will delete snapshots that are "
            "still needed: set cleanup.policy=compact",
            settings.state_topic,
            config["cleanup.policy"],
        )


def ensure_topics(clients: Clients, wanted: dict[str, dict[str, str]], partitions: int) -> None:
    """Create the missing topics with their configs, or say exactly what to create."""
    existing = clients.admin.list_topics(timeout=_TIMEOUT).topics
    missing = {name: config for name, config in wanted.items() if name not in existing}
    cause = _create(clients, missing, partitions) if missing else None
    if cause:
        commands = [
            f"kafka-topics.sh --bootstrap-server {clients.settings.bootstrap_servers} --create "
            f"--topic {name} --partitions {partitions}"
            + "".join(f" --config {key}={value}" for key, value in config.items())
            for name, config in missing.items()
        ]
        raise GrowcastError(
            f"cannot create {', '.join(missing)}: {cause}. Create them with:\n"
            + "\n".join(commands)
        )


def record_limit(clients: Clients, topic: str) -> int:
    """How many bytes of key and value surely fit in one record."""
    config = _configs(clients, [topic]).get(topic, {})
    limit = int(config.get("max.message.bytes", _BROKER_RECORD_LIMIT))
    return max(limit - _HEADROOM, limit // 2)


def check_inputs(clients: Clients, topics: Collection[str]) -> None:
    """Warn of input that a replay might not find again."""
    interval = clients.settings.snapshot_interval
    configs = _configs(clients, topics)
    compacted = [t for t, config in configs.items() if "compact" in config["cleanup.policy"]]
    brief = [
        t for t, config in configs.items() if 0 <= int(config["retention.ms"]) <= interval * 1000
    ]
    for names, problem in (
        (compacted, "is compacted (cleanup.policy)"),
        (brief, f"has a retention.ms no longer than snapshot_interval ({interval:g} s)"),
    ):
        if names:
            log.warning(
                "the input topic %s%s %s, so a restore may not find all that it must replay",
                names[0],
                f", like {len(names) - 1} more," if names[1:] else "",
                problem,
            )


def _create(clients: Clients, missing: dict[str, dict[str, str]], partitions: int) -> str | None:
    """Return what went wrong, if anything did."""
    if not clients.settings.manage_topics:
        return "manage_topics is off"
    replicas = clients.settings.replication_factor or -1
    topics = [NewTopic(name, partitions, replicas, config=c) for name, c in missing.items()]
    for name, future in clients.admin.create_topics(topics, request_timeout=_TIMEOUT).items():
        try:
            future.result()
            log.info("created the topic %s", name)
        except KafkaException as error:
            if error.args[0].code() != KafkaError.TOPIC_ALREADY_EXISTS:
                return clients.describe(error.args[0]).rstrip(".")
    deadline = time.monotonic() + _TIMEOUT
    while missing.keys() - clients.admin.list_topics(timeout=_TIMEOUT).topics.keys():
        if time.monotonic() > deadline:
            return "the broker accepted them, but does not list them"
        time.sleep(0.05)
    return None


def _configs(clients: Clients, topics: Collection[str]) -> dict[str, dict[str, str]]:
    """The configs that can be read. The checks are advice, so they need no ACL."""
    if not (topics and clients.settings.manage_topics):
        return {}
    resources = [ConfigResource(ResourceType.TOPIC, topic) for topic in topics]
    futures = clients.admin.describe_configs(resources, request_timeout=_TIMEOUT)
    return {
        resource.name: {name: entry.value for name, entry in future.result().items()}
        for resource, future in futures.items()
        if future.exception() is None
    }
