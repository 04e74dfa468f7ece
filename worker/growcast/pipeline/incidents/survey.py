"""Which series of a partition are overdue, worked out for all of them at once.

There are two measures. A series is *behind* when the times of the partition's other series have
gone on without it. It is *idle* when Kafka's clock has, or the wall clock once the worker has read
all there is. Either can be true for a moment of a healthy series, so `silence` waits to be sure.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import chain
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from growcast.formats.snapshot import NEVER
from growcast.model.arrays import Flags, Floats
from growcast.model.detector_constants import ACCEPT_AFTER, ACCEPT_STEPS
from growcast.pipeline.arrivals import GAPS_TO_LEARN, LEAST_SILENCE, LIVE_REVIEWS, SILENT_GAPS
from growcast.pipeline.incidents.recency import RECENT
from growcast.pipeline.series import Partition, Series

_FIELDS = "last_time", "seen", "gaps", "longest_gap", "delay", "live_reviews"
_read_cursor = attrgetter(*_FIELDS, "outage", "outage_end")
_JITTER = 0.1


class Reading(NamedTuple):
    """How the worker's reading of a partition stands."""

    partition: Partition
    waited: int | None
    """The time since its last record, or None if more may be waiting."""

    def idle(self, series: Series) -> int:
        return max(self.partition.clock - series.cursor.seen, 0) + (self.waited or 0)


def accept_after(series: Series) -> float:
    given = series.bank.config.accept_after
    return given * 1000 if given else max(ACCEPT_AFTER, ACCEPT_STEPS * series.cursor.longest_gap)


def excused_until(series: Series, due: float, now: int) -> int:
    """When the maintenance ends that puts off a silence which is due at some time."""
    cover = series.cover
    return cover.excuses_until(round(due), accept_after(series), now) if cover else NEVER


class Survey:
    """The arrays have a row for each of `series`. Times are in milliseconds."""

    def __init__(self, reading: Reading, now: int) -> None:
        self.partition, self.waited = reading
        self.series = [
            each
            for each in self.partition.series.values()
            if (cursor := each.cursor).steps and cursor.ended_at != cursor.last_time
        ]
        numbers = chain.from_iterable(_read_cursor(each.cursor) for each in self.series)
        table = np.fromiter(numbers, np.int64).reshape(-1, len(_FIELDS) + 2).astype(np.float64)
        last, seen, gaps, self.gap, delay, reviews, outage, outage_end = table.T

        given = np.array([each.silence_after for each in self.series], np.float64) * 1000
        learned = np.maximum(SILENT_GAPS * self.gap, LEAST_SILENCE)
        self.is_given = ~np.isnan(given)
        self.limit = np.where(self.is_given, given, np.where(gaps < GAPS_TO_LEARN, 0, learned))
        self.limit[self.limit == 0] = np.inf
        least = np.array([each.bank.config.min_duration for each in self.series], np.float64) * 1000
        self.time = np.where(delay, np.minimum(last + delay, seen), last)
        """Of the last value, put right for a source that is always late or has a wrong clock."""
        if self.partition.windows:
            self._put_off(least, now)
        self.opens_after = np.maximum(self.limit, least)
        """The limit says what is a silence, and this when it has lasted enough to be told."""
        # Where the limit is under two gaps, a healthy series is often halfway there.
        turn = np.where(self.gap < self.limit, self.gap, 0)
        self.one_turn = np.maximum(self.limit / 2, (1 - _JITTER) * turn)
        """Another series' value this long after the last is from a later round."""
        self.missed_after = np.maximum(self.limit / 2, (1 + _JITTER) * turn)
        # Put off as far as the opening is, so that a brief pause makes no source of an old silence.
        self.missed_after += np.maximum(least - self.limit, 0)

        # After an outage the first to return say nothing of the rest, until they have had a turn.
        back_for = last - outage_end
        self._steady = self.time - np.where(back_for < 2 * self.gap, outage + back_for, 0)
        self.idle = np.maximum(self.partition.clock - seen, 0) + (self.waited or 0)
        self._came_fresh = (reviews >= LIVE_REVIEWS) | (seen - self.time <= RECENT + self.limit)
        self._now = now

    def _put_off(self, least: Floats, now: int) -> None:
        """A silence must outlast its maintenance window by a turn or two."""
        for row in np.flatnonzero(self.time + self.limit / 2 < now).tolist():
            time, limit = self.time[row], self.limit[row]
            end = excused_until(self.series[row], time + max(limit, least[row]), now)
            least[row] = max(least[row], end - time + min(2 * self.gap[row], limit))

    def progress(self, silent: list[int]) -> float:
        """The time that most series have reached, so that a few wrong clocks move nothing."""
        times = np.delete(self._steady, silent)
        return float(np.partition(times, len(times) // 2)[len(times) // 2]) if len(times) else 0

    def could_be_idle(self) -> Flags:
        """History that has come to its end is not idle, unless `silence_after` says so."""
        idle: Flags = (self.idle > self.limit / 2) & (self._came_fresh | self.is_given)
        return idle

    def is_current(self, row: int, progress: float) -> bool:
        """Whether a series' silence is news: it began lately, and is not just history's end."""
        now, limit = self._now, self.limit[row]
        if (
            now - self.time[row]
            > max(accept_after(self.series[row]), RECENT) + self.opens_after[row]
        ):
            return False
        if self.waited is not None and self._came_fresh[row]:
            return True
        return bool(now - progress <= min(RECENT, limit) + self.gap[row])

    def names(self, rows: Iterable[int]) -> dict[str, int]:
        return {self.series[row].name: row for row in rows}


@dataclass
class Findings:
    """What one look at a partition finds, as rows of its survey."""

    survey: Survey
    progress: float = 0
    silent: list[int] = field(default_factory=list)
    """Surely silent, and not yet told."""
    missing: list[int] = field(default_factory=list)
    """Nearly so, or part of a source that has just stopped."""
