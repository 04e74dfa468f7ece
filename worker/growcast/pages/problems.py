"""Each problem's latest event, within a fixed amount of memory."""

import threading
from collections.abc import Iterable

from growcast.formats.problem import ProblemEvent, encode_problem

_OBJECT_SIZE = 330
"""Bytes that Python spends around the text of an entity, an incident or a label."""


def is_open(problem: ProblemEvent) -> bool:
    return problem.state != "resolved"


def in_order(problems: Iterable[ProblemEvent], since: float = float("-inf")) -> list[ProblemEvent]:
    """The open ones, critical first; then those resolved since that time. Each newest first."""

    def rank(problem: ProblemEvent) -> tuple[int, int, str]:
        group = int(problem.severity != "critical") if is_open(problem) else 2
        return group, -problem.since, problem.id

    return sorted((it for it in problems if is_open(it) or it.timestamp >= since), key=rank)


class ProblemLog:
    """When it is full, resolved warnings go first, then resolved pages, each the oldest first."""

    def __init__(self, max_bytes: int = 64 << 20) -> None:
        self.latest_time = 0
        self.unavailable: str | None = None
        """Why the problem topic cannot be read, if it cannot."""
        self._max_bytes = max_bytes
        self._size = 0
        self._shelves: list[dict[str, tuple[ProblemEvent, int]]] = [{}, {}, {}, {}]
        """In the order in which they go, each event with its size."""
        self._lock = threading.Lock()

    def add(self, event: ProblemEvent) -> None:
        objects = 1 + sum(map(len, (*event.entities, event.incidents, event.labels)))
        size = len(encode_problem(event)) + _OBJECT_SIZE * objects
        with self._lock:
            self.latest_time = max(self.latest_time, event.timestamp)
            for shelf in self._shelves:
                if event.id in shelf:
                    self._size -= shelf.pop(event.id)[1]
            shelf = self._shelves[2 * is_open(event) + (event.severity == "critical")]
            shelf[event.id] = event, size
            self._size += size
            while self._size > self._max_bytes:
                shelf = next(filter(None, self._shelves))
                self._size -= shelf.pop(next(iter(shelf)))[1]

    def get(self, id: str) -> ProblemEvent | None:
        with self._lock:
            return next((shelf[id][0] for shelf in self._shelves if id in shelf), None)

    def all(self) -> list[ProblemEvent]:
        with self._lock:
            return [event for shelf in self._shelves for event, _ in shelf.values()]
