"""Follow the output, incident and problem topics, as a reader that joins no group."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing, suppress

from confluent_kafka import Consumer, KafkaError, KafkaException, Message, TopicPartition

from growcast.formats.forecast import ForecastRecord, decode_forecast
from growcast.formats.glimpse import UNREADABLE
from growcast.formats.incident import IncidentEvent, decode_incident
from growcast.formats.problem import ProblemEvent, decode_problem
from growcast.kafka.clients.connection import Clients
from growcast.kafka.clients.reading import group
from growcast.kafka.tools.spans import Spans, committed_spans
from growcast.monitoring.logs import Throttle

log = logging.getLogger(__name__)

Output = list[ForecastRecord | IncidentEvent | ProblemEvent]
Tell = Callable[[str | None], None]
"""Is told why a topic cannot be read, and None once it can."""

RECENT = 200_000
"""How many records back to start in each topic, over all its partitions."""

_LOOK_AGAIN = 10.0
"""Seconds between looks for a topic that is not there yet."""


def follow_output(clients: Clients, stop: threading.Event) -> Iterator[Output]:
    """Yield recent and new records, a poll at a time, even if it is empty."""
    if spans := wait_for_output(clients, stop):
        yield from follow_from(clients, stop, _starts(spans, RECENT))


def wait_for_output(clients: Clients, stop: threading.Event) -> Spans:
    """Empty if it is stopped first."""
    topic = clients.settings.output_topic
    throttle = Throttle(log)
    while not (spans := committed_spans(clients, topic)):
        throttle.warn("absent", "waiting for the output topic %s", topic)
        if stop.wait(1):
            break
    return spans


def follow_from(
    clients: Clients,
    stop: threading.Event,
    starts: list[TopicPartition],
    tell_of_problems: Tell = lambda _: None,
) -> Iterator[Output]:
    """Yield the forecasts from `starts` on, and the recent and new events."""
    settings, throttle = clients.settings, Throttle(log)
    decoders: dict[str, Callable[[bytes], ForecastRecord | IncidentEvent | ProblemEvent]] = {
        settings.problem_topic: decode_problem,
        settings.incident_topic: decode_incident,
        settings.output_topic: decode_forecast,
    }
    with closing(clients.reader()) as reader:
        reader.incremental_assign(starts)
        optional = (
            _OptionalTopic(clients, reader, "incident_topic", "silent series", lambda _: None),
            _OptionalTopic(clients, reader, "problem_topic", "problems", tell_of_problems),
        )
        while not stop.is_set():
            for topic in optional:
                topic.look()
            messages = [
                message
                for message in reader.consume(1000, 0.2)
                if not (message.error() and any(topic.refuses(message) for topic in optional))
            ]
            output: Output = []
            for (source, _), records in group(clients, messages).items():
                for record in records:
                    try:
                        output.append(decoders[source](record.value() or b""))
                    except UNREADABLE as error:
                        throttle.warn(source, "%s holds a foreign record: %s", source, error)
            yield output


def _starts(spans: Spans, back: int) -> list[TopicPartition]:
    return [
        TopicPartition(*each, max(low, end - back // len(spans)))
        for each, (low, end) in spans.items()
    ]


class _OptionalTopic:
    """A deployment may lack it, or the right to read it. What it `shows` is then left out."""

    def __init__(
        self, clients: Clients, reader: Consumer, setting: str, shows: str, tell: Tell
    ) -> None:
        self._clients, self._reader, self._shows, self._tell = clients, reader, shows, tell
        self._topic = clients.settings.optional_topics[setting]
        self._assigned: list[TopicPartition] = []
        self._look_at = 0.0
        self._refused = clients.settings.has_other_use(setting)
        if self._refused:
            self._say(f"{shows} are not shown: {self._topic} has another use, so set {setting}")

    def look(self) -> None:
        if self._assigned or self._refused or time.monotonic() < self._look_at:
            return
        with suppress(KafkaException):
            self._assigned = _starts(committed_spans(self._clients, self._topic), RECENT)
        if self._assigned:
            self._reader.incremental_assign(self._assigned)
            self._tell(None)
        elif not self._look_at:
            self._say(f"{self._shows} are not shown until {self._topic} exists and can be read")
        self._look_at = time.monotonic() + _LOOK_AGAIN

    def refuses(self, message: Message) -> bool:
        """Whether this is the broker's refusal to let the topic be read."""
        error = message.error()
        if error is None or error.code() != KafkaError.TOPIC_AUTHORIZATION_FAILED:
            return False
        if message.topic() != self._topic or not self._assigned:
            return False
        if not self._refused:
            self._say(f"{self._shows} are not shown: grant Read on {self._topic}, and restart")
            self._reader.incremental_unassign(self._assigned)
            self._refused = True
        return True

    def _say(self, cause: str) -> None:
        log.warning("%s", cause)
        self._tell(cause)
