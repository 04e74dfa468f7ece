"""Which deltas each source is next due to export. It follows from the series, and is not stored."""

import functools
import heapq
from collections.abc import Callable
from dataclasses import dataclass, field

from growcast.formats.checks import digest
from growcast.formats.counter_state import DeltaState
from growcast.formats.labels import resource_of
from growcast.formats.snapshot import NEVER
from growcast.pipeline.counters.deltas import LEAST_STEP

Place = tuple[str, str]
"""The key of a series, and that of a member if the series is an aggregate."""


@functools.lru_cache(1 << 17)
def source_of(key: str) -> str:
    """It is short, as every partition of a repartition topic is told of each export."""
    return digest(resource_of(key))


def last_export(state: DeltaState) -> int:
    return state.end if state.missed is None else state.missed


def least_gap(state: DeltaState) -> int:
    """Between two exports, which may be a tenth early."""
    return 9 * max(state.step, LEAST_STEP) // 10


@dataclass(slots=True)
class _Source:
    heap: list[tuple[int, Place]] = field(default_factory=list)
    due: dict[Place, int] = field(default_factory=dict)
    """Of each place, the entry in the heap that counts."""
    latest: int = NEVER
    """No delta's last export is later."""


class Awaited:
    """A delta may be listed too early, or when it is gone, so the caller checks what it takes."""

    def __init__(self) -> None:
        self.sources: dict[str, _Source] = {}
        self._size = self._swept_size = 0

    def add(self, place: Place, state: DeltaState) -> None:
        if state.key is None:
            return
        if (source := self.sources.get(name := source_of(state.key))) is None:
            source = self.sources[name] = _Source()
            self._size += 1
        if (last := last_export(state)) > source.latest:
            source.latest = last
        due, listed = last + least_gap(state), source.due.get(place)
        if listed is None or due < listed:
            source.due[place] = due
            heapq.heappush(source.heap, (due, place))
            self._size += 1

    def take_due(self, name: str, time: int, horizon: int) -> list[Place]:
        """Those due by `time`, and all of them if any had its last export beyond `horizon`."""
        if (source := self.sources.get(name)) is None:
            return []
        heap, places = source.heap, []
        if source.latest > horizon:
            del self.sources[name]
            self._size -= 1 + len(heap)
            return list(source.due)
        while heap and heap[0][0] <= time:
            due, place = heapq.heappop(heap)
            self._size -= 1
            if source.due.get(place) == due:
                del source.due[place]
                places.append(place)
        return places

    @property
    def has_doubled(self) -> bool:
        return self._size > 2 * self._swept_size

    def sweep(self, find: Callable[[Place], DeltaState | None]) -> None:
        """Forget what is gone. A source that has stopped never takes its own."""
        places = {place for source in self.sources.values() for place in source.due}
        self.sources, self._size = {}, 0
        for place in places:
            if state := find(place):
                self.add(place, state)
        self._swept_size = self._size
