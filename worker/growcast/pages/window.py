"""One series' latest points and incidents, and the memory that they take."""

import sys
from collections import deque

import msgspec

from growcast.formats.forecast import ForecastRecord
from growcast.pages.chart import Entry, Future, limit_in, pack, to_bytes, unpack
from growcast.pages.incidents import IncidentLog

MAX_INCIDENTS = 20

_SERIES_OVERHEAD = 1550
_POINT_OVERHEAD = 56
_INCIDENT_SIZE = 430
"""Bytes that Python spends around the data that is counted."""


class Window:
    def __init__(self, name: str) -> None:
        self.name = name
        self.points: deque[bytes] = deque()
        self.anomalies: list[tuple[int, int]] = []
        """The step and time of the flagged points."""
        self.incidents = IncidentLog(MAX_INCIDENTS)
        self.future = b""
        self.heard_at = 0
        self._step = 0
        self._value: float | None = None
        self._limit_in: int | None = None
        self._size = _SERIES_OVERHEAD + sys.getsizeof(name)

    @property
    def size(self) -> int:
        return self._size + len(self.future) + _INCIDENT_SIZE * len(self.incidents.spans)

    @property
    def is_source(self) -> bool:
        """It stands for all the series of a source that has stopped, and is not one itself."""
        return not self.points and any(span.silent_series for span in self.incidents.open)

    def add(self, record: ForecastRecord) -> None:
        if record.step <= self._step:
            self._rewind(record)
        point = pack(record)
        self.points.append(point)
        self._size += len(point) + _POINT_OVERHEAD
        self.future = to_bytes(Future.of(record))
        self._step, self._value, self._limit_in = record.step, record.value, limit_in(record)
        self.incidents.add(record)
        if record.anomaly:
            self.anomalies.append((record.step, record.timestamp))

    def trim(self, max_points: int, max_size: int) -> None:
        while len(self.points) > max_points or (self.size > max_size and len(self.points) > 1):
            oldest = self.points.popleft()
            self._size -= len(oldest) + _POINT_OVERHEAD
            if self.anomalies and self.anomalies[0][0] <= unpack(oldest).step:
                del self.anomalies[0]

    def rank(self) -> tuple[int, int, str]:
        """Open incidents, then anomalies, each the latest first; then the nearest limits."""
        if self.incidents.open:
            return 0, -self.incidents.open[-1].since, self.name
        if self.anomalies:
            return 1, -self.anomalies[-1][1], self.name
        return (3, 0, self.name) if self._limit_in is None else (2, self._limit_in, self.name)

    def entry(self) -> Entry:
        last_anomaly = self.anomalies[-1][1] if self.anomalies else None
        entry = Entry(
            self.name, self._value, len(self.anomalies), last_anomaly, None, self._limit_in
        )
        if self.incidents.open:
            entry.incident = msgspec.structs.replace(self.incidents.open[-1])
        return entry

    def _rewind(self, record: ForecastRecord) -> None:
        """Records were delivered again, or the series was reset: the new ones replace the old."""
        while self.points and unpack(self.points[-1]).step >= record.step:
            self._size -= len(self.points.pop()) + _POINT_OVERHEAD
        self.anomalies = [each for each in self.anomalies if each[0] < record.step]
        self.incidents.rewind(record.timestamp)
