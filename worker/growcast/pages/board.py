"""The past of many series and their problems, within a fixed amount of memory."""

import heapq
import threading
import time
from collections import OrderedDict, defaultdict, deque
from collections.abc import Iterable

import msgspec

from growcast.formats.forecast import ForecastRecord
from growcast.formats.glimpse import UNREADABLE, decode_glimpse
from growcast.formats.incident import IncidentEvent
from growcast.formats.problem import ProblemEvent
from growcast.pages.chart import Chart, Entry
from growcast.pages.history import REACH
from growcast.pages.incidents import Span
from growcast.pages.problems import ProblemLog
from growcast.pages.window import Past, Window
from growcast.pipeline.problems.describe import SHOWN

MAX_LISTED = 300

_LARGEST_SHARE = 4 << 20
"""With few series, more would only make their charts slow."""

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
    """Takes records and events from some threads while others read.

    The series share `max_bytes` equally, so with more series each is thinned more. On a full
    board a new series needs an anomaly, an incident, or one that has stopped, to get a place.
    """

    def __init__(
        self, max_series: int = 16_384, max_points: int = 1000, max_bytes: int = 256 << 20
    ) -> None:
        self.problems = ProblemLog()
        self.latest_time = 0
        """Of any series' value. One that is ahead of the clock counts as of its arrival."""
        self.past_read = 1.0
        """The share of the earlier records that has been read."""
        self._max_series = max_series
        self._max_points = max_points
        self._max_bytes = max_bytes
        self._windows: OrderedDict[str, Window] = OrderedDict()
        """Least recently heard first."""
        self._asked: deque[str] = deque(maxlen=SHOWN)
        self._places = 1
        self._size = 0
        self._records = 0
        self._full = False
        self._lock = threading.Lock()

    def add(self, record: ForecastRecord | IncidentEvent | ProblemEvent) -> None:
        if isinstance(record, ProblemEvent):
            self.problems.add(record)
            return
        with self._lock:
            if isinstance(record, IncidentEvent):
                self._add_event(record)
            else:
                self._add_forecast(record)

    def add_past(self, payloads: Iterable[bytes]) -> None:
        """Take a run of the output topic's records from just before those that it has."""
        by_series: defaultdict[str, Past] = defaultdict(list)
        for payload in payloads:
            try:
                glimpse = decode_glimpse(payload)
            except UNREADABLE:
                continue
            by_series[glimpse.series].append((glimpse, payload))
        for name, past in by_series.items():
            with self._lock:
                self._records += len(past)
                urgent = name not in self._windows and past[-1][0].incident is not None
                if window := self._windows.get(name) or self._admit_unheard(name, urgent):
                    size = window.size
                    window.add_past(past)
                    self._settle(window, size)

    def now(self) -> int:
        """The wall clock's time, unless all that is shown is history."""
        wall, latest = round(time.time() * 1000), max(self.latest_time, self.problems.latest_time)
        return latest if 0 < latest < wall - REACH // 2 else wall

    def asked_for(self) -> list[str]:
        """The series whose charts were asked for last."""
        with self._lock:
            return list(self._asked)

    def listing(self, search: str = "") -> Listing:
        """The series whose names hold every word of `search`."""
        words = search.lower().split()
        with self._lock:
            windows = [each for each in self._windows.values() if each.is_listed]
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

    def chart(
        self, name: str, between: tuple[int, int] | None = None, stretches: int = 600
    ) -> Chart | None:
        """The latest `max_points`, or else those between two times, thinned."""
        with self._lock:
            self._asked.append(name)
            window = self._windows.get(name)
            return window.chart(between, stretches) if window else None

    def latest(self, name: str) -> ForecastRecord | None:
        with self._lock:
            return self._windows[name].latest() if name in self._windows else None

    def incidents(self, name: str) -> list[Span]:
        """Also of a series that has been silent for too long to have a chart."""
        with self._lock:
            return self._windows[name].incidents.copy() if name in self._windows else []

    def _add_forecast(self, record: ForecastRecord) -> None:
        self._records += 1
        urgent = record.anomaly or record.incident is not None
        if window := self._windows.get(record.series) or self._admit(record.series, urgent):
            self._hear(window)
            size = window.size
            window.add(record)
            self._settle(window, size)

    def _add_event(self, event: IncidentEvent) -> None:
        name, urgent = event.series, event.state == "open"
        if window := self._windows.get(name) or self._admit_unheard(name, urgent):
            size = window.size
            window.incidents.add_event(event)
            self._settle(window, size)

    def _settle(self, window: Window, size_before: int) -> None:
        window.trim(self._share())
        self._size += window.size - size_before
        if window.position and window.position[0] > self.latest_time:
            self.latest_time = min(window.position[0], round(time.time() * 1000))
        # Only very long names or forecasts can outgrow their share.
        while self._size > self._max_bytes:
            self._evict()

    def _share(self) -> int:
        return min(self._max_bytes // self._places, _LARGEST_SHARE)

    def _hear(self, window: Window) -> None:
        self._windows.move_to_end(window.name)
        window.heard_at = self._records

    def _admit_unheard(self, name: str, urgent: bool) -> Window | None:
        """A series that may be long gone takes no other's place, and is the first to lose its."""
        if len(self._windows) >= self._max_series and not urgent:
            self._full = True
            return None
        if window := self._admit(name, urgent):
            self._windows.move_to_end(name, last=False)
            window.heard_at = -_STALE_ROUNDS * self._max_series
        return window

    def _admit(self, name: str, urgent: bool) -> Window | None:
        if len(self._windows) >= self._max_series:
            self._full = True
            silence = self._records - self._next_to_go().heard_at
            if not urgent and silence < _STALE_ROUNDS * self._max_series:
                return None
            self._evict()
        window = self._windows[name] = Window(name, self._max_points)
        window.heard_at = self._records
        self._size += window.size
        if len(self._windows) > self._places:
            self._shrink_shares()
        return window

    def _shrink_shares(self) -> None:
        self._places += self._places // 8 + 1
        for window in self._windows.values():
            window.trim(self._share())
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
