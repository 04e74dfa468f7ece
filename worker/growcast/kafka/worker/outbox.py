"""The records of one commit."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from confluent_kafka import KafkaException

from growcast.kafka.clients.sender import BY_KEY, Sender


class Outbox:
    """Keeps its records, so that they can wait for the last commit to end, and be sent again if
    their own is aborted. A failure to send is kept too, for the commit to deal with."""

    def __init__(self) -> None:
        self.failure: KafkaException | None = None
        self.topics: set[str] = set()
        self._sender: Sender | None = None
        self._writes: list[Callable[[Sender], None]] = []

    def send(self, topic: str, key: bytes | str | None, value: bytes | None, **more: Any) -> None:
        self._add(topic, lambda sender: sender.send(topic, key, value, **more))

    def send_all(
        self,
        topic: str,
        keys: Sequence[str],
        encode: Callable[[], Iterable[bytes]],
        partition: int = BY_KEY,
    ) -> None:
        """Encode the values as they are sent. Kept as text, they would fall out of the cache."""
        self._add(topic, lambda sender: sender.send_all(topic, keys, encode(), partition))

    def send_through(self, sender: Sender) -> None:
        """Send all records so far, and later ones as they come."""
        self._sender, self.failure = sender, None
        for write in self._writes:
            self._try(write)

    def _add(self, topic: str, write: Callable[[Sender], None]) -> None:
        self.topics.add(topic)
        self._writes.append(write)
        self._try(write)

    def _try(self, write: Callable[[Sender], None]) -> None:
        if self._sender and not self.failure:
            try:
                write(self._sender)
            except KafkaException as error:
                self.failure = error
