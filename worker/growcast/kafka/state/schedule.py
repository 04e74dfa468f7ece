"""When each changed series is snapshotted."""

import heapq
import itertools
import math
import zlib
from collections import OrderedDict, deque
from typing import NamedTuple

from growcast.kafka.state.task import Task
from growcast.pipeline.series import Series

_WORK_SECONDS = 3.0
"""A change is due after this much processing, which a replay would have to do again."""
_WORK_SECONDS_A_SERIES = 0.0004
"""With many series it waits longer, so that snapshots stay a small part of the work."""
_SPREAD = 0.25
"""Series that come due together are spread over this much more of that work."""
_FEW = 32
_MOMENTS = 4096
"""In an interval."""


class _Change(NamedTuple):
    task: Task
    time: float
    work: float


class SnapshotSchedule:
    """Each series has the same moment in every interval, so snapshots are spread evenly. A busy
    worker takes them sooner, so that its successor's replay is short."""

    def __init__(self, interval: float) -> None:
        self.interval = interval
        self._moments: list[float] = []
        """A heap of the keys of `_bookings`, in which a series stands at most once."""
        self._bookings: dict[float, list[Series]] = {}
        self._booked: set[Series] = set()
        self._changes: OrderedDict[Series, _Change] = OrderedDict()
        self._urgent: deque[tuple[Task, Series]] = deque()
        self._work = self._work_at_last_take = 0.0

    def note(self, task: Task, now: float) -> None:
        """Give a moment to each series of the task that has changed since its snapshot."""
        change = _Change(task, now, self._work)
        for series in task.newly_unsaved:
            self._changes.setdefault(series, change)
            if series not in self._booked:
                self._book(series, now)
        task.newly_unsaved.clear()

    def add_work(self, seconds: float) -> None:
        self._work += seconds

    def urge(self, task: Task) -> None:
        """Make all the task's changed series due at once."""
        self._urgent.extend((task, series) for series in task.unsaved)

    def take_due(self, now: float, most: int) -> list[tuple[Task, Series]]:
        due: dict[Series, Task] = {}

        def take(series: Series, task: Task | None = None) -> None:
            if change := self._changes.pop(series, None):
                task = change.task
            if task and series in task.unsaved:
                due[series] = task

        while self._urgent and len(due) < most:
            task, series = self._urgent.popleft()
            take(series, task)
        while self._moments and self._moments[0] <= now and len(due) < most:
            booked = self._bookings[self._moments[0]]
            series = booked.pop()
            if not booked:
                del self._bookings[heapq.heappop(self._moments)]
            self._booked.remove(series)
            take(series)
        for series in self._costly_to_replay(most - len(due)):
            take(series)
        return [(task, series) for series, task in due.items()]

    def oldest_age(self, now: float) -> float:
        return next((now - change.time for change in self._changes.values()), 0)

    def _book(self, series: Series, now: float) -> None:
        phase = zlib.crc32(series.name.encode()) % _MOMENTS / _MOMENTS
        moment = (math.ceil(now / self.interval - phase) + phase) * self.interval
        if moment not in self._bookings:
            heapq.heappush(self._moments, moment)
        self._bookings.setdefault(moment, []).append(series)
        self._booked.add(series)

    def _costly_to_replay(self, most: int) -> list[Series]:
        count = len(self._changes)
        limit = max(_WORK_SECONDS, _WORK_SECONDS_A_SERIES * count)
        share = (self._work - self._work_at_last_take) / (_SPREAD * limit)
        self._work_at_last_take = self._work
        oldest = itertools.islice(self._changes.items(), min(int(share * count) + _FEW, most))
        due = itertools.takewhile(lambda item: self._work - item[1].work >= limit, oldest)
        return [series for series, _ in due]
