"""The recent past of many series, within a fixed amount of memory."""

import heapq
import threading
from collections import OrderedDict

import msgspec

from growcast.formats.forecast import ForecastRecord
from growcast.formats.incident import IncidentEvent
from growcast.pages.chart import Chart, Entry, Future, draw
from growcast.pages.incidents import Span
from growcast.pages.window import Window

MAX_LISTED = 300

_TROUBLED_SHARES = 16
"""While there is room, a series in trouble gets this many, so that its chart shows the start."""

_MOST_SPARED = 100
"""How many series with open incidents an eviction passes over, before it takes one after all."""

_STALE_ROUNDS = 100
"""A series has stopped once the others have had this many records each since its last one."""


class Listing(msgspec.Struct):
    entries: list[Entry]
    matching: int
    series: int
    anomalous: int
    records: int
    full: bool
    """Some series did not fit."""
    open: int
    """Series with an open incident."""


class Board:
    """Takes forecast records and incident events from one thread while others read.

    The series share `max_bytes` equally, so with more series each shows a shorter past. On a full
    board a new series needs an anomaly, an incident, or one that has stopped, to get a place.
    """

    def __init__(
        self, max_series: int = 16_384, max_points: int = 1000, max_bytes: int = 256 << 20
    ) -> None:
        self._max_series = max_series
        self._max_points = max_points
        self._max_bytes = max_bytes
        self._windows: OrderedDict[str, Window] = OrderedDict()
        """Least recently heard first."""
        self._places = 1
        self._size = 0
        self._records = 0
        self._full = False
        self._lock = threading.Lock()

    def add(self, record: ForecastRecord | IncidentEvent) -> None:
        with self._lock:
            if isinstance(record, IncidentEvent):
                self._add_event(record)
            else:
                self._add_forecast(record)
            # Only very long names or forecasts can outgrow their share.
            while self._size > self._max_bytes:
                self._evict()

    def listing(self, search: str = "") -> Listing:
        """The series whose names hold every word of `search`."""
        words = search.lower().split()
        with self._lock:
            windows = self._windows.values()
            found = [each for each in windows if all(word in each.name.lower() for word in words)]
            return Listing(
                entries=[each.entry() for each in heapq.nsmallest(MAX_LISTED, found, Window.rank)],
                matching=len(found),
                series=sum(not each.is_source for each in windows),
                anomalous=sum(bool(each.anomalies) for each in windows),
                records=self._records,
                full=self._full,
                open=sum(bool(each.incidents.open) for each in windows),
            )

    def chart(self, name: str) -> Chart | None:
        with self._lock:
            window = self._windows.get(name)
            if window is None or not window.points:
                return None
            points, future, incidents = list(window.points), window.future, window.incidents.copy()
        return draw(points, msgspec.msgpack.decode(future, type=Future), incidents)

    def incidents(self, name: str) -> list[Span]:
        """Also of a series that has been silent for too long to have a chart."""
        with self._lock:
            return self._windows[name].incidents.copy() if name in self._windows else []

    def _add_forecast(self, record: ForecastRecord) -> None:
        self._records += 1
        urgent = record.anomaly or record.incident is not None
        if window := self._windows.get(record.series) or self._admit(record.series, urgent):
            self._hear(window)
            self._size -= window.size
            window.add(record)
            window.trim(self._max_points, self._share(window))
            self._size += window.size

    def _add_event(self, event: IncidentEvent) -> None:
        if window := self._windows.get(event.series) or self._admit(
            event.series, event.state == "open"
        ):
            self._size -= window.size
            window.incidents.add_event(event)
            if window.points or window.incidents.open:
                self._size += window.size
            else:
                del self._windows[event.series]

    def _share(self, window: Window) -> int:
        troubled = window.incidents.open or window.anomalies
        has_room = self._size < self._max_bytes * 3 // 4
        return self._max_bytes // self._places * (_TROUBLED_SHARES if troubled and has_room else 1)

    def _hear(self, window: Window) -> None:
        self._windows.move_to_end(window.name)
        window.heard_at = self._records

    def _admit(self, name: str, urgent: bool) -> Window | None:
        if len(self._windows) >= self._max_series:
            self._full = True
            silence = self._records - self._next_to_go().heard_at
            if not urgent and silence < _STALE_ROUNDS * self._max_series:
                return None
            self._evict()
        window = self._windows[name] = Window(name)
        window.heard_at = self._records
        self._size += window.size
        if len(self._windows) > self._places:
            self._halve_shares()
        return window

    def _halve_shares(self) -> None:
        self._places *= 2
        for window in self._windows.values():
            window.trim(self._max_points, self._share(window))
        self._size = sum(window.size for window in self._windows.values())

    def _next_to_go(self) -> Window:
        """The least recently heard. But a silent series is the very one that people look for."""
        for _ in range(_MOST_SPARED):
            window = next(iter(self._windows.values()))
            if not window.incidents.open:
                break
            self._hear(window)
        return window

    def _evict(self) -> None:
        self._full = True
        self._size -= self._windows.pop(self._next_to_go().name).size
