"""Write to the embedded broker, only as fast as the worker and the page take it."""

import threading
from collections import deque
from collections.abc import Callable, Iterable

from growcast.kafka.clients.connection import Clients
from growcast.kafka.clients.reading import TIMEOUT, committed, finish
from growcast.kafka.clients.sender import Sender

_STRIDE_BYTES, _STRIDES_AHEAD = 2**17, 8
"""The embedded broker drops what is over 5 MiB a partition, whether it has been read or not. That
holds for the forecasts too, which are several times the size of their input."""


class Intake:
    """It writes to one partition, which keeps all series in step and makes offsets a count."""

    def __init__(
        self, clients: Clients, is_page_behind: Callable[[], bool], stop: threading.Event
    ) -> None:
        self.stop = stop
        self._clients, self._is_page_behind = clients, is_page_behind
        (self._topic,) = clients.settings.topics
        self._sender = Sender.confirming(clients, TIMEOUT)
        self._sent = self._size = 0
        self._strides: deque[int] = deque()

    def send(self, records: Iterable[tuple[str | None, bytes]]) -> None:
        for key, payload in records:
            self._sender.send(self._topic, key, payload, partition=0)
            self._sent += 1
            self._size += len(key or "") + len(payload)
            if self._size >= _STRIDE_BYTES:
                self._strides.append(self._sent)
                self._size = 0
            if len(self._strides) >= _STRIDES_AHEAD and not self._wait(self._strides.popleft()):
                return
        self._sender.flush()

    def drain(self) -> None:
        """Wait until all that was sent has been taken."""
        self._wait(self._sent)

    def _wait(self, offset: int) -> bool:
        """False if it is stopped first."""
        while self._is_page_behind() or self._learned() < offset:
            if self.stop.wait(0.05):
                return False
        return not self.stop.is_set()

    def _learned(self) -> int:
        partition = self._topic, 0
        return finish(committed(self._clients, [partition], stable=False))[partition].offset
