"""When each changed series is snapshotted."""

import heapq
import itertools
import zlib

from growcast.kafka.state.claim import Claim
from growcast.pipeline.series import Series


class Schedule:
    """Each series has its own moment in every interval, so snapshots are spread evenly."""

    def __init__(self, interval: float) -> None:
        self._interval = interval
        self._heap: list[tuple[float, int, Claim, Series]] = []
        self._tiebreak = itertools.count()
        self._since: dict[Series, float] = {}

    def note(self, claim: Claim, now: float) -> None:
        """Give a moment to each series of the claim that has changed since its snapshot."""
        for series in claim.newly_unsaved:
            phase = zlib.crc32(series.name.encode()) / 2**32 * self._interval
            due = now + (phase - now) % self._interval
            heapq.heappush(self._heap, (due, next(self._tiebreak), claim, series))
            self._since[series] = now
        claim.newly_unsaved.clear()

    def take_due(self, now: float, most: int) -> list[tuple[Claim, Series]]:
        due: list[tuple[Claim, Series]] = []
        while self._heap and self._heap[0][0] <= now and len(due) < most:
            *_, claim, series = heapq.heappop(self._heap)
            self._since.pop(series, None)
            if series in claim.unsaved:
                due.append((claim, series))
        return due

    def oldest_age(self, now: float) -> float:
        return now - next(iter(self._since.values()), now)
