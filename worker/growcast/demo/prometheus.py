"""Stream Prometheus queries to the embedded broker: their history, and then their present."""

import threading
from collections.abc import Callable

from growcast.demo.feeder import TOPIC
from growcast.kafka.clients.connection import Clients
from growcast.kafka.clients.reading import TIMEOUT, committed, finish
from growcast.kafka.clients.sender import Sender
from growcast.kafka.tools.backfill import as_records
from growcast.pipeline.table import PassedOver
from growcast.prometheus.merge import Merge

_AHEAD_BYTES = 3 * 2**20
"""The embedded broker drops what is over 5 MiB a partition, whether it has been read or not."""
_STRIDE_BYTES = _AHEAD_BYTES // 8


def feed_queries(
    merge: Merge, is_page_behind: Callable[[], bool], clients: Clients, stop: threading.Event
) -> None:
    """Only as fast as the worker and the page take it. One partition makes offsets a count."""
    sender = Sender.confirming(clients, TIMEOUT)
    sent = size = 0
    strides: list[int] = []

    def is_worker_behind(offset: int) -> bool:
        return finish(committed(clients, [(TOPIC, 0)], stable=False))[TOPIC, 0].offset < offset

    while not stop.is_set():
        merge.check_any_matches()
        for key, payload in as_records(merge.take().values(), PassedOver()):
            sender.send(TOPIC, key, payload, partition=0)
            sent, size = sent + 1, size + len(key) + len(payload)
            if size >= _STRIDE_BYTES:
                strides.append(sent)
                size = 0
            if len(strides) * _STRIDE_BYTES >= _AHEAD_BYTES:
                oldest = strides.pop(0)
                while is_page_behind() or is_worker_behind(oldest):
                    if stop.wait(0.05):
                        return
        sender.flush()
