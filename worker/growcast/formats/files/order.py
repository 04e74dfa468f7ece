"""Putting a file's observations in time order, in bounded memory."""

import heapq
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import UTC, tzinfo
from itertools import count, groupby, islice
from operator import itemgetter

from growcast.formats.files.spool import Block, Numbered, Spool
from growcast.formats.observation import Observation
from growcast.formats.timestamps import EARLIEST, EPOCH, MILLISECOND, from_datetime

RUN_ITEMS = 100_000
"""How many items are sorted in memory at a time."""
_STRAY_SHARE = 0.01
_JUMP_STEPS = 20


@dataclass(slots=True)
class _Tally:
    latest: int
    count: int = 0
    late: int = 0
    step: int = 0
    jump: int = 0
    """How far the last gap of many steps went beyond one."""

    def advance(self, time: int) -> None:
        if (gap := time - self.latest) > _JUMP_STEPS * self.step > 0:
            self.jump = gap - self.step
        elif gap:
            self.step = gap
        self.latest = time

    def undoes_jump(self, time: int) -> bool:
        """A clock that is put right: sorting would mix its wrong times in with the right ones."""
        return self.jump > 0 and abs(self.latest + self.step - self.jump - time) <= self.step


class TimeSurvey:
    """What one pass over the rows tells of their times."""

    def __init__(self, zone: tzinfo) -> None:
        self.items = self.untimed = 0
        self._zone = zone
        self._series: dict[str | None, _Tally] = {}

    def watch(self, rows: Iterable[Numbered]) -> Iterator[Numbered]:
        for row in rows:
            self.items += 1
            if isinstance(item := row[1], Observation):
                if (time := item.timestamp) is None:
                    self.untimed += 1
                else:
                    tally = self._series.get(item.key) or self._series.setdefault(
                        item.key, _Tally(time)
                    )
                    tally.count += 1
                    if time >= tally.latest:
                        tally.advance(time)
                    elif tally.undoes_jump(time):
                        tally.latest, tally.jump = time, 0
                    elif self._zone is UTC or _second_time_round(time, self._zone) < tally.latest:
                        tally.late += 1
            yield row

    @property
    def latest(self) -> int | None:
        """None if no row has a time."""
        return max((tally.latest for tally in self._series.values()), default=None)

    @property
    def is_in_order(self) -> bool:
        """A stray row does not count: it stays in its place, and is late as it is on Kafka."""
        return all(
            tally.late <= max(tally.count > 3, _STRAY_SHARE * tally.count)
            for tally in self._series.values()
        )


def in_time_order(
    spool: Spool, blocks: list[Block], survey: TimeSurvey, zone: tzinfo
) -> Callable[[], Iterator[Numbered]]:
    """A way to read the rows again and again. `survey` has watched them in the file's order."""
    if survey.is_in_order:
        return lambda: _unfold(spool.read(blocks), zone)
    backwards = TimeSurvey(zone)
    for _ in backwards.watch(_last_line_first(spool, blocks)):
        pass
    if backwards.is_in_order:
        return lambda: _unfold(_last_line_first(spool, blocks), zone)
    rows, runs = spool.read(blocks), []
    while run := sorted(islice(rows, RUN_ITEMS), key=_time):
        runs.append(spool.write(run))
        run.clear()
    return lambda: _unfold_sorted(heapq.merge(*map(spool.read, runs), key=_time), zone)


def _time(row: Numbered) -> int:
    item = row[1]
    return (
        EARLIEST if not isinstance(item, Observation) or item.timestamp is None else item.timestamp
    )


def _last_line_first(spool: Spool, blocks: list[Block]) -> Iterator[Numbered]:
    """A line's cells keep their order."""
    for _, cells in groupby(spool.read(blocks, backwards=True), itemgetter(0)):
        yield from reversed(list(cells))


def _unfold(rows: Iterator[Numbered], zone: tzinfo) -> Iterator[Numbered]:
    """When clocks go back an hour is lived twice; a series' second pass through it is the later."""
    if zone is UTC:
        yield from rows
        return
    latest: dict[str | None, int] = {}
    for row in rows:
        item = row[1]
        if isinstance(item, Observation) and item.timestamp is not None:
            before = latest.get(item.key)
            if before is not None and item.timestamp <= before:
                item.timestamp = _second_time_round(item.timestamp, zone)
            latest[item.key] = item.timestamp
        yield row


def _unfold_sorted(rows: Iterator[Numbered], zone: tzinfo) -> Iterator[Numbered]:
    """Sorting puts both passes through that hour side by side, so the second is held back."""
    if zone is UTC:
        yield from rows
        return
    latest: dict[str | None, int] = {}
    held: list[tuple[int, int, Numbered]] = []
    ties = count()
    for row in rows:
        item, time = row[1], _time(row)
        while held and held[0][0] <= time:
            yield heapq.heappop(held)[2]
        if isinstance(item, Observation):
            if latest.get(item.key) == time and (later := _second_time_round(time, zone)) > time:
                item.timestamp = later
                heapq.heappush(held, (later, next(ties), row))
                continue
            latest[item.key] = time
        yield row
    yield from (row for _, _, row in sorted(held))


def _second_time_round(timestamp: int, zone: tzinfo) -> int:
    try:
        return from_datetime((EPOCH + timestamp * MILLISECOND).astimezone(zone).replace(fold=1))
    except (OverflowError, ValueError):
        return timestamp
