"""What the live page holds of one series, and the memory that it takes."""

import sys
from contextlib import suppress

import msgspec

from growcast.formats.forecast import ForecastRecord, decode_forecast
from growcast.formats.glimpse import UNREADABLE, Glimpse, checked
from growcast.pages.chart import Chart, Entry, Future, draw, limit_in, pack, to_bytes, unpack
from growcast.pages.history import History, Position, chart_points, muted_spans, thin_evenly
from growcast.pages.incidents import IncidentLog

MAX_INCIDENTS = 20

Past = list[tuple[Glimpse, bytes]]
"""Consecutive records of a series, oldest first, each with the payload that it was read from."""

_SERIES_OVERHEAD = 1300
_ITEM_OVERHEAD = 130
_INCIDENT_SIZE = 430
"""Bytes that Python spends around the data that is counted."""

_decode_latest = msgspec.msgpack.Decoder(ForecastRecord).decode


class _Samples:
    """Whole points, with their weights, which take ten times the room of the history's.

    All of the latest `depth` steps are kept, every second one for twice as long, and so on.
    """

    __slots__ = ("depth", "packed", "size")

    def __init__(self, depth: int) -> None:
        self.depth = depth
        self.packed: dict[int, bytes] = {}
        self.size = 0

    def wants(self, step: int, latest: int) -> bool:
        return 0 <= latest - step < self.depth * (step & -step)

    def add(self, record: ForecastRecord) -> None:
        if record.step not in self.packed:
            point = self.packed[record.step] = pack(record)
            self.size += len(point) + _ITEM_OVERHEAD

    def covering(self, first: int, last: int) -> list[bytes]:
        start = max((step for step in self.packed if step <= first), default=first)
        return [point for step, point in self.packed.items() if start <= step <= last]

    def prune(self, latest: int) -> None:
        self.packed = {step: it for step, it in self.packed.items() if self.wants(step, latest)}
        self.size = sum(map(len, self.packed.values())) + _ITEM_OVERHEAD * len(self.packed)

    def trim(self, max_size: int, latest: int) -> None:
        if self.size > max_size:
            self.prune(latest)
            while self.size > max_size * 3 // 4 and self.depth:
                self.depth = self.depth * 3 // 4
                self.prune(latest)


class Window:
    """`recent` is how many steps count as such: their anomalies are listed, and none expires."""

    def __init__(self, name: str, recent: int) -> None:
        self.name = name
        self.anomalies: list[tuple[int, int]] = []
        """The step and time of the recent flagged points."""
        self.incidents = IncidentLog(MAX_INCIDENTS)
        self.heard_at = 0
        self.position: Position | None = None
        """Of the latest record."""
        self._recent = recent
        self._history = History()
        self._samples = _Samples(recent)
        self._latest = b""
        self._value: float | None = None
        self._limit_in: int | None = None

    @property
    def size(self) -> int:
        return self._fixed_size() + self._history.size + self._samples.size

    @property
    def is_source(self) -> bool:
        """It stands for all the series of a source that has stopped, and is not one itself."""
        return not self.position and any(span.silent_series for span in self.incidents.open)

    @property
    def is_listed(self) -> bool:
        """An incident that is over may be read before any record of its series."""
        return bool(self.position or self.incidents.open)

    def add(self, record: ForecastRecord) -> None:
        if self.position and (
            record.step <= self.position[1] or record.timestamp < self.position[0]
        ):
            self._rewind(record)
        self.position = record.timestamp, record.step
        self._history.append(record)
        self._samples.add(record)
        self._latest = to_bytes(record)
        self._value, self._limit_in = record.value, limit_in(record)
        self.incidents.add(record)
        if record.anomaly:
            self.anomalies.append((record.step, record.timestamp))
        while self.anomalies and self.anomalies[0][0] <= record.step - self._recent:
            del self.anomalies[0]

    def add_past(self, past: Past) -> None:
        """Take the records from just before those that it has."""
        while past and not self.position:
            with suppress(*UNREADABLE):
                self.add(checked(decode_forecast(past.pop()[1])))
        if not self.position:
            return
        latest, wants = self.position[1], self._samples.wants
        following = oldest = self._history.oldest
        records = []
        for record, payload in reversed(past):
            # Of records that were delivered again, the later ones count.
            if (position := (record.timestamp, record.step)) < oldest:
                oldest = position
                records.append(record)
                if wants(record.step, latest):
                    with suppress(*UNREADABLE):
                        self._samples.add(decode_forecast(payload))
        records.reverse()
        self._history.prepend(records)
        self.incidents.add_past(records, following[0])
        self.anomalies[:0] = [
            (each.step, each.timestamp)
            for each in records
            if each.anomaly and 0 < latest - each.step < self._recent
        ]

    def trim(self, max_size: int) -> None:
        if self.position:
            room = max_size - self._fixed_size()
            self._samples.trim(room // 4, self.position[1])
            self._history.trim(room - room // 4, self._recent)

    def latest(self) -> ForecastRecord | None:
        return _decode_latest(self._latest) if self._latest else None

    def chart(self, between: tuple[int, int] | None = None, stretches: int = 0) -> Chart | None:
        """The recent points, or else those between two times, thinned to so many stretches."""
        if not (latest := self.latest()):
            return None
        points = self._history.points()
        if between:
            # One more on either side takes the line to the chart's edges.
            start = max(int(points["time"].searchsorted(between[0], "right")) - 1, 0)
            last = max(int(points["time"].searchsorted(between[1])), start)
            points = points[start : last + 1]
        else:
            points = points[-self._recent :]
        muted = muted_spans(points)
        drawn = chart_points(thin_evenly(points, stretches) if between else points)
        # Steps count from 1 again after a reset.
        first, last = min(each.step for each in drawn), drawn[-1].step
        packed = [*self._samples.covering(first, last), pack(latest)]
        whole = {(each.timestamp, each.step): each for each in map(unpack, packed)}
        chart = draw(
            [whole.get((each.timestamp, each.step), each) for each in drawn],
            [whole[position] for position in sorted(whole)],
            Future.of(latest),
            self.incidents.copy(),
        )
        chart.muted = muted
        return chart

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

    def _fixed_size(self) -> int:
        """What trimming cannot make smaller."""
        listed = _INCIDENT_SIZE * len(self.incidents.spans) + _ITEM_OVERHEAD * len(self.anomalies)
        return _SERIES_OVERHEAD + sys.getsizeof(self.name) + len(self._latest) + listed

    def _rewind(self, record: ForecastRecord) -> None:
        """Records were delivered again, or the series was reset: the new ones replace the old."""
        self._history.rewind(record.timestamp, record.step)
        self._samples.prune(record.step - 1)
        self.anomalies = [each for each in self.anomalies if each[0] < record.step]
        self.incidents.rewind(record.timestamp)
