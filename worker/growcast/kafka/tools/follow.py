"""Follow the output and incident topics, as a reader that joins no group."""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import closing, suppress

import msgspec
from confluent_kafka import Consumer, KafkaError, KafkaException, Message, TopicPartition

from growcast.formats.forecast import ForecastRecord, decode_forecast
from growcast.formats.incident import IncidentEvent, decode_incident
from growcast.kafka.clients.connection import Clients
from growcast.kafka.clients.reading import TIMEOUT, extents, finish, group
from growcast.monitoring.logs import Throttle

log = logging.getLogger(__name__)

Output = list[ForecastRecord | IncidentEvent]

_HISTORY = 200_000
"""How many records back to start in each topic, over all its partitions."""

_LOOK_AGAIN = 10.0
"""Seconds between looks for an incident topic that is not there yet."""


def follow_output(clients: Clients, stop: threading.Event) -> Iterator[Output]:
    """Yield recent and new records, a poll at a time, even if it is empty."""
    topic = clients.settings.output_topic
    throttle = Throttle(log)
    while not (starts := _starts(clients, topic)):
        throttle.warn("absent", "waiting for the output topic %s", topic)
        if stop.wait(1):
            return
    with closing(clients.reader()) as reader:
        reader.incremental_assign(starts)
        incidents = _IncidentTopic(clients, reader)
        while not stop.is_set():
            incidents.look()
            messages = [each for each in reader.consume(1000, 0.2) if not incidents.refuses(each)]
            output: Output = []
            for (source, _), records in group(clients, messages).items():
                decode = decode_forecast if source == topic else decode_incident
                for record in records:
                    try:
                        output.append(decode(record.value() or b""))
                    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
                        throttle.warn(source, "%s holds a foreign record: %s", source, error)
            yield output


def _starts(clients: Clients, topic: str) -> list[TopicPartition]:
    """Empty if there is no such topic."""
    listed = clients.admin.list_topics(timeout=TIMEOUT).topics.get(topic)
    if not (listed and listed.partitions):
        return []
    spans = finish(extents(clients, [(topic, number) for number in listed.partitions]))
    back = _HISTORY // len(spans)
    return [TopicPartition(*each, max(low, end - back)) for each, (low, end) in spans.items()]


class _IncidentTopic:
    """A deployment may lack it, or the right to read it. Only silences are then not shown."""

    def __init__(self, clients: Clients, reader: Consumer) -> None:
        self._clients, self._reader = clients, reader
        self._topic = clients.settings.incident_topic
        self._assigned: list[TopicPartition] = []
        self._look_at = 0.0
        self._refused = False

    def look(self) -> None:
        if self._assigned or time.monotonic() < self._look_at:
            return
        with suppress(KafkaException):
            self._assigned = _starts(self._clients, self._topic)
        if self._assigned:
            self._reader.incremental_assign(self._assigned)
        elif not self._look_at:
            log.warning("silent series are not shown until %s can be read", self._topic)
        self._look_at = time.monotonic() + _LOOK_AGAIN

    def refuses(self, message: Message) -> bool:
        """Whether this is the broker's refusal to let the topic be read."""
        error = message.error()
        if error is None or error.code() != KafkaError.TOPIC_AUTHORIZATION_FAILED:
            return False
        if message.topic() != self._topic:
            return False
        if not self._refused:
            log.warning("silent series are not shown: grant Read on %s, and restart", self._topic)
            self._reader.incremental_unassign(self._assigned)
            self._refused = True
        return True
