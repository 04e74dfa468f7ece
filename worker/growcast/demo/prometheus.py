"""Stream a Prometheus query to the embedded broker: its history, and then its present."""

import threading
from collections.abc import Callable
from contextlib import closing
from itertools import chain

from confluent_kafka import TopicPartition

from growcast.demo.feeder import TOPIC
from growcast.kafka.clients.connection import Clients
from growcast.kafka.clients.reading import TIMEOUT
from growcast.kafka.clients.sender import Sender
from growcast.kafka.tools.backfill import as_records
from growcast.pipeline.table import PassedOver
from growcast.prometheus.source import QuerySource

_AHEAD_BYTES = 3 * 2**20
"""The embedded broker drops what is over 5 MiB a partition, whether it has been read or not."""
_STRIDE_BYTES = _AHEAD_BYTES // 8


def feed_query(
    source: QuerySource, is_page_behind: Callable[[], bool], clients: Clients, stop: threading.Event
) -> None:
    """Only as fast as the worker and the page take it. One partition makes offsets a count."""
    sender = Sender.confirming(clients, TIMEOUT)
    sent = size = 0
    strides: list[int] = []
    with closing(clients.reader()) as reader:

        def must_wait(offset: int) -> bool:
            (done,) = reader.committed([TopicPartition(TOPIC, 0)], TIMEOUT)
            return done.offset < offset or is_page_behind()

        for window in chain(source.history(), source.present()):
            for key, payload in as_records(window, PassedOver()):
                sender.send(TOPIC, key, payload, partition=0)
                sent, size = sent + 1, size + len(key) + len(payload)
                if size >= _STRIDE_BYTES:
                    strides.append(sent)
                    size = 0
                if len(strides) * _STRIDE_BYTES >= _AHEAD_BYTES:
                    oldest = strides.pop(0)
                    while must_wait(oldest):
                        if stop.wait(0.02):
                            return
            sender.flush()
