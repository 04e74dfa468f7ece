"""Send observations to an input topic."""

import re
from collections.abc import Iterable, Iterator

import msgspec

from growcast.formats.observation import Observation, Rejection
from growcast.formats.payloads.plain_json import Declared
from growcast.formats.timestamps import EPOCH, MILLISECOND
from growcast.kafka.clients.connection import Clients
from growcast.kafka.clients.reading import TIMEOUT
from growcast.kafka.clients.sender import Sender
from growcast.kafka.clients.topics import ensure_topics
from growcast.pipeline.table import PassedOver

_PLAINLY_MILLISECONDS = range(10**12, 10**13)
_REPEATED = Rejection("repeated_timestamp", "the series has a value at that time already")


def topic_for(name: str) -> str:
    """A topic that the default pattern matches."""
    return "observations." + re.sub(r"[^A-Za-z0-9._-]", "_", name)[:200]


def note_repeats(
    rows: Iterable[tuple[int, Observation]], repeats: PassedOver
) -> Iterator[Observation]:
    """All the observations. Those that repeat a time are noted, since only a worker would tell."""
    latest: dict[str | None, int | None] = {}
    for line, observation in rows:
        if latest.get(observation.key) == observation.timestamp:
            repeats.note(line, _REPEATED)
        latest[observation.key] = observation.timestamp
        yield observation


class Publisher:
    def __init__(self, clients: Clients, topic: str, partitions: int = 1) -> None:
        ensure_topics(clients, {topic: {}}, partitions)
        self._clients = clients
        self._topic = topic
        self._sender = Sender.confirming(clients, TIMEOUT)

    def send(self, observations: Iterable[Observation]) -> int:
        """Send the observations under their keys, wait for Kafka to take them, and count them."""
        count = 0
        for observation in observations:
            self._sender.send(self._topic, observation.key, self._encode(observation))
            count += 1
        self._sender.flush()
        return count

    def _encode(self, observation: Observation) -> bytes:
        payload: dict[str, object] = {"key": observation.key} if observation.key else {}
        if (time := observation.timestamp) is not None:
            # A worker guesses a number's unit by its size. Where it could go wrong, write a date.
            plain = time in _PLAINLY_MILLISECONDS and not self._clients.settings.timestamp_unit
            payload["timestamp"] = time if plain else EPOCH + time * MILLISECOND
        declared = Declared(
            observation.kind, observation.start, observation.count, observation.identity
        )
        if declared != Declared():
            payload["declared"] = declared
        if observation.forecasts:
            payload["forecasts"] = observation.forecasts
        return msgspec.json.encode(payload | {"value": observation.value})
