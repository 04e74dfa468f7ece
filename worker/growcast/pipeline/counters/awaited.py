"""Which deltas each source is next due to export. It follows from the series, and is not stored."""

import functools
import heapq
from collections.abc import Callable

from growcast.formats.counter_state import DeltaState
from growcast.formats.labels import resource_of
from growcast.pipeline.counters.deltas import LEAST_STEP

Place = tuple[str, str]
"""The key of a series, and that of a member if the series is an aggregate."""

source_of = functools.lru_cache(1 << 17)(resource_of)


def due_time(state: DeltaState) -> int:
    """From when a point of its source is from a later export. Exports may be a tenth early."""
    last = state.end if state.missed is None else state.missed
    return last + 9 * max(state.step, LEAST_STEP) // 10


class Awaited:
    """A delta may be listed too early, or when it is gone, so the caller checks what it takes."""

    def __init__(self) -> None:
        self._heaps: dict[str, list[tuple[int, Place]]] = {}
        self._listed: dict[Place, tuple[int, str]] = {}
        self._swept_size = 0

    def add(self, place: Place, state: DeltaState) -> None:
        if state.key is None:
            return
        due, source = due_time(state), source_of(state.key)
        listed = self._listed.get(place)
        if listed is None or due < listed[0] or source != listed[1]:
            self._listed[place] = due, source
            heapq.heappush(self._heaps.setdefault(source, []), (due, place))

    def take_due(self, source: str, time: int) -> list[Place]:
        heap, places = self._heaps.get(source), []
        while heap and heap[0][0] <= time:
            due, place = heapq.heappop(heap)
            if self._listed.get(place) == (due, source):
                del self._listed[place]
                places.append(place)
        return places

    def sweep(self, exists: Callable[[Place], object]) -> None:
        """Now and then, forget what is gone. A source that has stopped never takes its own."""
        if len(self._listed) + len(self._heaps) <= 2 * self._swept_size:
            return
        self._listed = {place: each for place, each in self._listed.items() if exists(place)}
        self._heaps = {}
        for place, (due, source) in self._listed.items():
            heapq.heappush(self._heaps.setdefault(source, []), (due, place))
        self._swept_size = len(self._listed) + len(self._heaps)

    def __bool__(self) -> bool:
        return bool(self._listed)
