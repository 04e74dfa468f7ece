"""When each changed series is snapshotted."""

import heapq
import itertools
import zlib

from growcast.kafka.state.task import Task
from growcast.pipeline.series import Series


class Schedule:
    """Each series has its own moment in every interval, so snapshots are spread evenly."""

    def __init__(self, interval: float) -> None:
        self._interval = interval
        self._heap: list[tuple[float, int, Task, Series]] = []
        self._tiebreak = itertools.count()
        self._since: dict[Series, float] = {}

    def note(self, task: Task, now: float) -> None:
        """Give a moment to each series of the task that has changed since its snapshot."""
        for series in task.newly_unsaved:
            phase = zlib.crc32(series.name.encode()) / 2**32 * self._interval
            due = now + (phase - now) % self._interval
            heapq.heappush(self._heap, (due, next(self._tiebreak), task, series))
            self._since[series] = now
        task.newly_unsaved.clear()

    def take_due(self, now: float, most: int) -> list[tuple[Task, Series]]:
        due: list[tuple[Task, Series]] = []
        while self._heap and self._heap[0][0] <= now and len(due) < most:
            *_, task, series = heapq.heappop(self._heap)
            self._since.pop(series, None)
            if series in task.unsaved:
                due.append((task, series))
        return due

    def oldest_age(self, now: float) -> float:
        return now - next(iter(self._since.values()), now)
