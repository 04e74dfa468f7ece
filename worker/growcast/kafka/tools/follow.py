"""Follow the output, incident and problem topics, as a reader that joins no group."""

import logging
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, suppress

from confluent_kafka import Consumer, KafkaError, KafkaException, Message, TopicPartition

from growcast.formats.forecast import ForecastRecord, decode_forecast
from growcast.formats.glimpse import UNREADABLE, checked
from growcast.formats.incident import IncidentEvent, decode_incident
from growcast.formats.problem import ProblemEvent, decode_problem
from growcast.kafka.clients.connection import Clients
from growcast.kafka.clients.reading import fetch, group
from growcast.kafka.state.task import PartitionId
from growcast.kafka.tools.spans import Spans, committed_spans
from growcast.monitoring.logs import Throttle

log = logging.getLogger(__name__)

Output = list[ForecastRecord | IncidentEvent | ProblemEvent]
Starts = dict[PartitionId, int]
Tell = Callable[[str | None], None]
"""Is told why a topic's records are not at hand, and None once they are."""

RECENT = 200_000
"""How many records back to start in each topic, over all its partitions."""

FULL_POLL = 1000
"""The most records that are given at once. With so many, more are likely to be waiting."""

_LOOK_AGAIN = 10.0
"""Seconds between looks for topics and partitions that have come or gone."""


def follow_output(clients: Clients, stop: threading.Event) -> Iterator[Output]:
    """Yield recent and new records, a poll at a time, even if it is empty."""
    if spans := wait_for_output(clients, stop):
        yield from follow_from(clients, stop, _starts(spans))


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
    starts: Starts,
    tell_of_problems: Tell = lambda _: None,
) -> Iterator[Output]:
    """Yield the forecasts from `starts` on, and the recent and new events."""
    settings, throttle = clients.settings, Throttle(log)
    decoders: dict[str, Callable[[bytes], ForecastRecord | IncidentEvent | ProblemEvent]] = {
        settings.problem_topic: decode_problem,
        settings.incident_topic: decode_incident,
        settings.output_topic: decode_forecast,
    }
    with closing(clients.reader({"enable.partition.eof": True})) as reader:
        forecasts = _Topic(reader, settings.output_topic, "new forecasts")
        forecasts.assign(starts)
        optional = {
            "incident_topic": _Topic(reader, settings.incident_topic, "silent series"),
            "problem_topic": _Topic(reader, settings.problem_topic, "problems", tell_of_problems),
        }
        for setting in filter(settings.has_other_use, optional):
            optional[setting].give_up(f"{optional[setting].name} has another use, so set {setting}")
        topics, look_at = [forecasts, *optional.values()], 0.0
        while not stop.is_set():
            if time.monotonic() > look_at:
                _look(clients, topics)
                look_at = time.monotonic() + _LOOK_AGAIN
            messages = [
                message
                for message in fetch(reader, FULL_POLL, 0.2)
                if not (message.error() and any(it.refuses(message) for it in optional.values()))
            ]
            polled = group(clients, messages)
            output: Output = []
            for (source, _), records in polled.items():
                for record in records:
                    try:
                        output.append(checked(decoders[source](record.value() or b"")))
                    except UNREADABLE as error:
                        throttle.warn(source, "%s holds a foreign record: %s", source, error)
            yield output
            for topic in topics:
                topic.reach(polled.ends)


def _starts(spans: Spans) -> Starts:
    return {each: max(low, end - RECENT // len(spans)) for each, (low, end) in spans.items()}


def _look(clients: Clients, topics: list["_Topic"]) -> None:
    # Where no broker answers, a longer wait would hold up a stop.
    with suppress(KafkaException):
        listed = clients.admin.list_topics(timeout=_LOOK_AGAIN / 2).topics
        for topic in topics:
            count = len(listed[topic.name].partitions) if topic.name in listed else 0
            if not topic.given_up and count != topic.partition_count:
                with suppress(KafkaException):
                    topic.assign(_starts(committed_spans(clients, topic.name)))


class _Topic:
    """While it is not there, or may not be read, what it `shows` is left out."""

    def __init__(
        self, reader: Consumer, name: str, shows: str, tell: Tell = lambda _: None
    ) -> None:
        self.name = name
        self.partition_count: int | None = None
        self.given_up = False
        self._reader, self._shows, self._tell = reader, shows, tell
        self._assigned: set[PartitionId] = set()
        self._behind: set[PartitionId] = set()

    def assign(self, starts: Starts) -> None:
        """Read just these partitions. Those that it has already go on where they are."""
        new = starts.keys() - self._assigned
        self._drop(self._assigned - starts.keys())
        self._reader.incremental_assign([TopicPartition(*each, starts[each]) for each in new])
        self._assigned |= new
        self._behind |= new
        self.partition_count = len(starts)
        if not starts:
            self._say(f"{self._shows} are not shown until {self.name} exists and can be read")
        elif new:
            # Halfway through, problems that are over would be open, and open ones unknown.
            self._tell(f"{self._shows} are still being read")

    def reach(self, ends: Iterable[PartitionId]) -> None:
        """These partitions have been read to their ends."""
        if self._behind:
            self._behind.difference_update(ends)
            if not self._behind:
                self._tell(None)

    def refuses(self, message: Message) -> bool:
        """Whether this is the broker's refusal to let the topic be read."""
        error = message.error()
        if error is None or error.code() != KafkaError.TOPIC_AUTHORIZATION_FAILED:
            return False
        if message.topic() != self.name or self.partition_count is None:
            return False
        if not self.given_up:
            self.give_up(f"grant Read on {self.name}, and restart")
        return True

    def give_up(self, remedy: str) -> None:
        self._say(f"{self._shows} are not shown: {remedy}")
        self._drop(set(self._assigned))
        self.given_up = True

    def _drop(self, gone: set[PartitionId]) -> None:
        self._reader.incremental_unassign([TopicPartition(*each) for each in gone])
        self._assigned -= gone
        self._behind -= gone

    def _say(self, cause: str) -> None:
        log.warning("%s", cause)
        self._tell(cause)
