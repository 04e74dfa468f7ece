"""Follow the output topic, as a reader that joins no group."""

import logging
import threading
from collections.abc import Iterator
from contextlib import closing

import msgspec
from confluent_kafka import TopicPartition

from growcast.formats.forecast import ForecastRecord, decode_forecast
from growcast.kafka.clients.connection import Clients
from growcast.kafka.clients.reading import TIMEOUT, extents, finish, group
from growcast.monitoring.logs import Throttle

log = logging.getLogger(__name__)

_HISTORY = 200_000
"""How many records back to start, over all partitions."""


def follow_forecasts(clients: Clients, stop: threading.Event) -> Iterator[list[ForecastRecord]]:
    """Yield recent and new records, a poll at a time, even if it is empty."""
    topic = clients.settings.output_topic
    throttle = Throttle(log)
    while not (listed := clients.admin.list_topics(timeout=TIMEOUT).topics.get(topic)):
        throttle.warn("absent", "waiting for the output topic %s", topic)
        if stop.wait(1):
            return
    spans = finish(extents(clients, [(topic, number) for number in listed.partitions]))
    back = _HISTORY // len(spans)
    with closing(clients.reader()) as reader:
        reader.assign(
            [
                TopicPartition(*partition_id, max(low, end - back))
                for partition_id, (low, end) in spans.items()
            ]
        )
        while not stop.is_set():
            forecasts = []
            for records in group(clients, reader.consume(1000, 0.2)).values():
                for record in records:
                    try:
                        forecasts.append(decode_forecast(record.value() or b""))
                    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
                        throttle.warn("foreign", "%s holds what is no forecast: %s", topic, error)
            yield forecasts
