"""Many queries at once: their history together in time order, and their present as it comes.

A worker finds problems across queries only if their samples come side by side, and takes a series
that the others have left behind for silent. So in history the queries wait for each other, but
only for as long as their patience lasts, lest a slow one hold up the rest.
"""

import threading
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from growcast.errors import GrowcastError
from growcast.prometheus.history import nothing_matches
from growcast.prometheus.queries import SeriesOwners, identity_of, prefix_of
from growcast.prometheus.reader import Reader
from growcast.prometheus.window import QueryWindow
from growcast.settings.prometheus import PrometheusSource
from growcast.settings.schema import Settings

_PATIENCE = 5.0
"""Seconds that a query may stand still for others, beyond the time that it has spent moving."""
_IDLE_SECONDS = 0.2


@dataclass(eq=False)
class Lane:
    """A query's place in the merge. Times are in milliseconds."""

    reader: Reader
    start: int
    position: int
    """The time up to which its samples have been given."""
    window: QueryWindow | None = None
    is_history: bool = True
    patience: float = 0
    is_held: bool = False
    has_moved: bool = False
    given_up: set[str] = field(default_factory=set)
    """The identities of those that it no longer waits for."""

    @property
    def known(self) -> int:
        """The time up to which its samples are in hand."""
        return self.window.end if self.window is not None else self.position

    @property
    def has_history_to_give(self) -> bool:
        reader = self.reader
        return self.is_history and (self.window is not None or not reader.is_past_history)


class Merge:
    def __init__(self, follow: bool) -> None:
        self.lanes: dict[str, Lane] = {}
        """By their queries' identities."""
        self._follow = follow
        self._owners = SeriesOwners()
        self._news = threading.Event()
        self._last_turn: float | None = None

    def read(self, queries: Sequence[Settings], reached: Mapping[str, int | None]) -> None:
        """From now on, these. One that is new or changed starts after its time in `reached`."""
        wanted = {identity_of(query): query for query in queries}
        for identity, lane in list(self.lanes.items()):
            if identity not in wanted or _differ(lane.reader.query, wanted[identity]):
                self.lanes.pop(identity).reader.close()
        now = time.time()
        for identity, query in wanted.items():
            if identity not in self.lanes:
                after = reached.get(identity)
                start = after or round((now - query.since) * 1000)
                reader = Reader(
                    query, after, self._follow, len(wanted), self._owners, self._news.set
                )
                self.lanes[identity] = Lane(reader, start, start, patience=_PATIENCE)

    def close(self) -> None:
        self.read((), {})

    def take(self) -> dict[str, QueryWindow]:
        """What may be sent now, by identity. If that is nothing, it first waits a moment."""
        self._news.clear()
        now = time.monotonic()
        elapsed, self._last_turn = now - (self._last_turn or now), now
        for lane in self.lanes.values():
            lane.patience += elapsed * (lane.has_moved - lane.is_held)
            if lane.window is None and (ready := lane.reader.take()):
                lane.window, lane.is_history = ready
            elif lane.reader.error and not isinstance(lane.reader.error, GrowcastError):
                raise lane.reader.error
        awaited = {
            identity: lane.known
            for identity, lane in self.lanes.items()
            if not (lane.reader.is_past_history or lane.reader.error)
        }
        parts = {identity: _advance(lane, awaited) for identity, lane in self.lanes.items()}
        if all(part is None for part in parts.values()):
            self._news.wait(_IDLE_SECONDS)
        return {identity: part for identity, part in parts.items() if part}

    @property
    def is_past_history(self) -> bool:
        """Whether each query has given all its history, or has failed."""
        return not any(
            lane.has_history_to_give and (lane.window is not None or not lane.reader.error)
            for lane in self.lanes.values()
        )

    def progress(self) -> float:
        """The share of the history that has been given."""
        lanes = list(self.lanes.values())
        left = [it.position for it in lanes if it.has_history_to_give and not it.reader.error]
        if not left:
            return 1.0
        start = min(lane.start for lane in lanes)
        return (min(left) - start) / max(time.time() * 1000 - start, 1)

    def check_none_fails(self) -> None:
        readers = [lane.reader for lane in self.lanes.values()]
        if failed := [f"{prefix_of(each.query)}{each.error}" for each in readers if each.error]:
            raise GrowcastError("\n".join(failed))

    def check_any_matches(self) -> None:
        empty = [lane.reader.no_samples for lane in self.lanes.values()]
        if all(empty):
            raise nothing_matches([error for error in empty if error])


def _advance(lane: Lane, awaited: Mapping[str, int]) -> QueryWindow | None:
    """Take from its window as much as the others have too."""
    window, lane.is_held, lane.has_moved = lane.window, False, False
    if window is None:
        return None
    others = {each: known for each, known in awaited.items() if each not in lane.given_up}
    end = min([window.end, *others.values()]) if lane.is_history else window.end
    if end < window.end and end <= lane.position:
        lane.is_held = True
        if lane.patience < 0:
            lane.given_up |= {each for each, known in others.items() if known <= lane.position}
            lane.patience = _PATIENCE
        return None
    lane.position, lane.has_moved = end, True
    if end == window.end:
        lane.window = None
    return window.cut(end)


def _differ(one: Settings, other: Settings) -> bool:
    return any(getattr(one, name) != getattr(other, name) for name in PrometheusSource.model_fields)
