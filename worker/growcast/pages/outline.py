"""A series of any length, thinned to a bounded number of points that still show its shape."""

import heapq
from collections.abc import Sequence

import msgspec

from growcast.formats.forecast import ForecastRecord
from growcast.pages.chart import Chart, Future, draw, pack, unpack
from growcast.pages.incidents import Span

MAX_STRETCHES = 2048
MIN_STRETCHES = 8


class _Kept(msgspec.Struct, gc=False):
    row: int
    value: float
    packed: bytes


class _Stretch(msgspec.Struct, gc=False):
    """What is kept of some consecutive rows."""

    first: _Kept
    lowest: _Kept
    highest: _Kept

    def take(self, point: _Kept) -> None:
        if point.value < self.lowest.value:
            self.lowest = point
        elif point.value > self.highest.value:
            self.highest = point


class Outline:
    """Keeps the first, lowest and highest point of equal stretches, and the strongest anomalies."""

    def __init__(self, record: ForecastRecord, max_bytes: int) -> None:
        self._width = 1
        self._stretches: list[_Stretch] = []
        self._anomalies: list[tuple[float, int, bytes, bytes]] = []
        """A heap, the weakest on top. Each has the point before it, so that a spike stays steep."""
        self._last = _Kept(-1, 0.0, b"")
        self.add(record, max_bytes)

    def add(self, record: ForecastRecord, max_bytes: int) -> None:
        before = self._last.packed
        point = self._last = _Kept(self._last.row + 1, record.value, pack(record))
        self._future = Future.of(record)
        if point.row % self._width:
            self._stretches[-1].take(point)
        else:
            self._stretches.append(_Stretch(point, point, point))
        if record.anomaly:
            heapq.heappush(
                self._anomalies, (record.anomaly_score or 0.0, point.row, point.packed, before)
            )
        self.shrink(max_bytes)

    def shrink(self, max_bytes: int) -> None:
        # A stretch costs up to three points and an anomaly, and few series have many of those.
        most = min(MAX_STRETCHES, max(MIN_STRETCHES, max_bytes // (4 * len(self._last.packed))))
        while len(self._anomalies) > most:
            heapq.heappop(self._anomalies)
        while len(self._stretches) > most:
            for left, right in zip(self._stretches[::2], self._stretches[1::2], strict=False):
                left.take(right.lowest)
                left.take(right.highest)
            del self._stretches[1::2]
            self._width *= 2

    def chart(self, incidents: Sequence[Span] = ()) -> Chart:
        kept = {row - 1: before for _, row, _, before in self._anomalies if row}
        kept |= {row: packed for _, row, packed, _ in self._anomalies}
        for stretch in self._stretches:
            for point in (stretch.first, stretch.lowest, stretch.highest, self._last):
                kept[point.row] = point.packed
        evenly_spaced = [stretch.first.packed for stretch in self._stretches] + [self._last.packed]
        points = [unpack(kept[row]) for row in sorted(kept)]
        return draw(points, list(map(unpack, evenly_spaced)), self._future, incidents)
