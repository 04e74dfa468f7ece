"""Which records of a topic have waited out the grace period.

The wait is measured on the log, not on the reader: a record has settled once every partition has
been read up to where it ended a grace period after that record was there. So a backlog waits only
once, and a partition that is slow or whose broker is away is never taken for an idle one.
"""

import time
from collections.abc import Mapping
from concurrent.futures import Future
from typing import Any, NamedTuple

from confluent_kafka import IsolationLevel, TopicPartition
from confluent_kafka.admin import OffsetSpec  # type: ignore[attr-defined]

from growcast.kafka.clients.connection import Clients

_LOOKS_A_GRACE = 10
_LEAST_PAUSE = 0.05
_TIMEOUT = 5.0


class _Look(NamedTuple):
    asked: float
    answered: float
    ends: list[int]


class Ends:
    def __init__(self, clients: Clients, topic: str, partitions: int) -> None:
        self.latest = [0] * partitions
        self._clients = clients
        self._grace = clients.settings.grace
        self._partitions = [TopicPartition(topic, number) for number in range(partitions)]
        self._looks: list[_Look] = []
        self._futures: dict[TopicPartition, Future[Any]] = {}
        self._asked = 0.0

    def poll(self) -> None:
        """Look the ends up now and then, without waiting for the answer."""
        now = time.monotonic()
        if not all(future.done() for future in self._futures.values()):
            return
        if self._futures and not any(future.exception() for future in self._futures.values()):
            by_number = {p.partition: future.result().offset for p, future in self._futures.items()}
            self.latest = [by_number[p.partition] for p in self._partitions]
            del self._looks[4 * _LOOKS_A_GRACE :]
            self._looks.append(_Look(self._asked, now, self.latest))
        self._futures = {}
        if now - self._asked >= max(self._grace / _LOOKS_A_GRACE, _LEAST_PAUSE):
            self._asked = now
            latest = OffsetSpec.latest()  # type: ignore[no-untyped-call]
            self._futures = self._clients.admin.list_offsets(
                dict.fromkeys(self._partitions, latest),
                # A producer's open transaction is waited for, as it may hold earlier records.
                isolation_level=IsolationLevel.READ_UNCOMMITTED,
                request_timeout=_TIMEOUT,
            )

    def settled(self, read: Mapping[int, int]) -> list[int] | None:
        """Each partition's first unsettled offset, given how far those with room have been read."""
        looks = self._looks
        for later in reversed(looks):
            if all(offset >= later.ends[number] for number, offset in read.items()):
                waited = [look for look in looks if look.answered + self._grace <= later.asked]
                if not waited:
                    return None
                del looks[: len(waited) - 1]
                return waited[-1].ends
        return None
