"""How large a write Kafka takes, as its topics' settings say or as its refusals show."""

import logging

from confluent_kafka import KafkaError

log = logging.getLogger(__name__)

_BROKER_DEFAULT = 1 << 20
_HEADROOM = 8192
_LEAST = 1024


class SizeLimits:
    """`max.message.bytes` limits a whole batch. Without an ACL a worker cannot read it, and an
    operator may lower it at any time."""

    def __init__(self, batch: int) -> None:
        self.batch = batch
        """One producer writes to all topics, so the smallest limit holds for all batches."""
        self._topics: dict[str, int] = {}

    def record(self, topic: str) -> int:
        """How many bytes of key and value surely fit in one record."""
        limit = self._topics.get(topic, _BROKER_DEFAULT)
        return max(limit - _HEADROOM, limit // 2)

    def note_setting(self, topic: str, max_message_bytes: int) -> None:
        self._topics[topic] = max_message_bytes
        self.batch = max(min(self.batch, self.record(topic)), _LEAST)

    def note_refusal(self, error: KafkaError, topics: set[str]) -> None:
        """Try a quarter of the size, for batches and for the records of the topic named."""
        if self.batch > _LEAST:
            self.batch = max(self.batch // 4, _LEAST)
            log.warning("Kafka refused a write as too large; batches now have %d bytes", self.batch)
        for topic in topics:
            if f" {topic} [" in error.str():
                self._topics[topic] = max(self._topics.get(topic, _BROKER_DEFAULT) // 4, _LEAST)
