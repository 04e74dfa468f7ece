"""Create the worker's own topics, and check the settings of all that it uses."""

import logging
import time
from collections.abc import Collection, Mapping
from typing import cast

from confluent_kafka import KafkaError, KafkaException
from confluent_kafka.admin import ConfigResource, NewTopic, ResourceType  # type: ignore[attr-defined]

from growcast.errors import GrowcastError
from growcast.kafka.clients.connection import Clients
from growcast.settings.schema import Settings

log = logging.getLogger(__name__)

_TIMEOUT = 15
_INTERVAL_IF_UNKNOWN, _LEAST_INTERVAL = 300.0, 60.0
_LARGE_RECORDS = {"max.message.bytes": str(16 << 20)}
_COMPACTED = {
    "cleanup.policy": "compact",
    # The newest segment is never compacted, and a restore reads all of it.
    "segment.ms": "600000",
    "segment.bytes": str(64 << 20),
    **_LARGE_RECORDS,
}
_SECOND_CHOICES = {"max.message.bytes": str(8 << 20)}
_REFUSALS = (KafkaError.POLICY_VIOLATION, KafkaError.INVALID_CONFIG, KafkaError.INVALID_REQUEST)
"""How managed services turn down a topic's settings."""


def ensure_own_topics(clients: Clients, more: dict[str, dict[str, str]] | None = None) -> None:
    settings = clients.settings
    wanted = {
        settings.output_topic: {},
        settings.state_topic: _COMPACTED,
        settings.dead_letter_topic: _LARGE_RECORDS,
    }
    configs = ensure_topics(clients, wanted | (more or {}), settings.partitions)
    config = configs.get(settings.state_topic, {})
    if config.get("cleanup.policy", "compact") != "compact":
        log.warning(
            "the state topic %s has cleanup.policy=%s, so Kafka will delete snapshots that are "
            "still needed: set cleanup.policy=compact",
            settings.state_topic,
            config["cleanup.policy"],
        )


def ensure_topics(
    clients: Clients, wanted: dict[str, dict[str, str]], partitions: int
) -> dict[str, dict[str, str]]:
    """Create the missing topics, or say exactly what to create. Return the configs in force."""
    existing = clients.admin.list_topics(timeout=_TIMEOUT).topics
    missing = {name: config for name, config in wanted.items() if name not in existing}
    cause = _create(clients, missing, partitions) if missing else None
    if cause:
        commands = [
            f"kafka-topics.sh --bootstrap-server {clients.settings.bootstrap_servers} --create "
            f"--topic {name} --partitions {_size(clients, name, partitions)}"
            + "".join(f" --config {key}={value}" for key, value in config.items())
            for name, config in missing.items()
        ]
        raise GrowcastError(
            f"cannot create {', '.join(missing)}: {cause}. Create them with:\n"
            + "\n".join(commands)
        )
    configs = _configs(clients, wanted)
    for topic, config in configs.items():
        if limit := config.get("max.message.bytes"):
            clients.limits.note_setting(topic, int(limit))
    return configs


def snapshot_interval_for(settings: Settings, config: Mapping[str, str]) -> float:
    """The default gives way to an input topic's retention. A setting is taken as it is."""
    if "snapshot_interval" in settings.model_fields_set:
        return settings.snapshot_interval
    retention = int(config.get("retention.ms", -1)) / 1000
    known = "retention.ms" in config and int(config.get("retention.bytes", -1)) < 0
    longest = settings.snapshot_interval if known else _INTERVAL_IF_UNKNOWN
    return longest if retention < 0 else min(longest, max(retention / 2, _LEAST_INTERVAL))


def check_inputs(clients: Clients, topics: Collection[str]) -> dict[str, float]:
    """Warn of input that a replay might not find again. Return each one's snapshot interval."""
    configs = _configs(clients, topics)
    intervals = {t: snapshot_interval_for(clients.settings, configs.get(t, {})) for t in topics}
    compacted = [t for t, c in configs.items() if "compact" in c.get("cleanup.policy", "")]
    retentions = {t: int(c.get("retention.ms", -1)) / 1000 for t, c in configs.items()}
    brief = [topic for topic, seconds in retentions.items() if 0 <= seconds <= intervals[topic]]
    for names, problem in (
        (compacted, "is compacted (cleanup.policy)"),
        (brief, "has a retention.ms no longer than snapshot_interval"),
    ):
        if names:
            log.warning(
                "the input topic %s%s %s, so a restore may not find all that it must replay",
                names[0],
                f", like {len(names) - 1} more," if names[1:] else "",
                problem,
            )
    return intervals


def _create(clients: Clients, missing: dict[str, dict[str, str]], partitions: int) -> str | None:
    """Return what went wrong, if anything did."""
    if not clients.settings.manage_topics:
        return "manage_topics is off"
    for name, config in missing.items():
        error = _try_to_create(clients, name, partitions, config)
        if error and error.code() in _REFUSALS:
            error = _create_as_allowed(clients, name, partitions, config)
        if error is None:
            log.info("created the topic %s", name)
        elif error.code() != KafkaError.TOPIC_ALREADY_EXISTS:
            return clients.describe(error).rstrip(".")
    deadline = time.monotonic() + _TIMEOUT
    while missing.keys() - clients.admin.list_topics(timeout=_TIMEOUT).topics.keys():
        if time.monotonic() > deadline:
            return "the broker accepted them, but does not list them"
        time.sleep(0.05)
    return None


def _create_as_allowed(
    clients: Clients, name: str, partitions: int, config: dict[str, str]
) -> KafkaError | None:
    """Only the cleanup policy is needed. Keep of the rest what the broker says it would take."""
    needed = {key: value for key, value in config.items() if key == "cleanup.policy"}
    allowed = dict(needed)
    for key in config.keys() - needed.keys():
        for value in filter(None, (config[key], _SECOND_CHOICES.get(key))):
            if not _try_to_create(clients, name, partitions, needed | {key: value}, dry_run=True):
                allowed[key] = value
                break
    for chosen in (allowed, needed):
        error = _try_to_create(clients, name, partitions, chosen)
        if error is None:
            refused = sorted(f"{key}={value}" for key, value in config.items() - chosen.items())
            log.info("the broker does not allow %s for %s", ", ".join(refused), name)
        if error is None or error.code() not in _REFUSALS:
            break
    return error


def _try_to_create(
    clients: Clients, name: str, partitions: int, config: dict[str, str], dry_run: bool = False
) -> KafkaError | None:
    size = _size(clients, name, partitions)
    topic = NewTopic(name, size, clients.settings.replication_factor or -1, config=config)
    futures = clients.admin.create_topics([topic], request_timeout=_TIMEOUT, validate_only=dry_run)
    try:
        futures[name].result()
    except KafkaException as error:
        return cast(KafkaError, error.args[0])
    return None


def _size(clients: Clients, name: str, partitions: int) -> int:
    """The notes are one log, as are the orders, so only a first partition is ever used."""
    settings = clients.settings
    is_log = any(
        name == settings.optional_topics[setting] and not settings.has_other_use(setting)
        for setting in ("note_topic", "order_topic")
    )
    return 1 if is_log else partitions


def _configs(clients: Clients, topics: Collection[str]) -> dict[str, dict[str, str]]:
    """The configs that can be read. The checks are advice, so they need no ACL."""
    if not (topics and clients.settings.manage_topics):
        return {}
    resources = [ConfigResource(ResourceType.TOPIC, topic) for topic in topics]
    futures = clients.admin.describe_configs(resources, request_timeout=_TIMEOUT)
    return {
        resource.name: {n: e.value for n, e in future.result().items() if e.value is not None}
        for resource, future in futures.items()
        if future.exception() is None
    }
