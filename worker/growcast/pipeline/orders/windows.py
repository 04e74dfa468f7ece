"""Which values lie in a maintenance window."""

import functools
import re
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from fnmatch import fnmatchcase
from itertools import chain, islice, takewhile
from zoneinfo import ZoneInfo

from cronsim import CronSim

from growcast.formats.order import Window
from growcast.formats.snapshot import NEVER
from growcast.formats.timestamps import EPOCH, MILLISECOND

_DAY = 86_400_000


def matches(glob: str, name: str) -> bool:
    """With or without the series' topic, so that one glob serves a worker and a backtest.

    A name also matches itself, whatever brackets it has.

    >>> [matches(glob, "app/rate(a[5m])") for glob in ("app/*", "rate*", "rate(a[5m])", "a[5m]")]
    [True, True, True, False]
    """
    return any(each == glob or fnmatchcase(each, glob) for each in (name, name.partition("/")[2]))


class Cover:
    """The windows that match a series. Series with the same ones share it."""

    def __init__(self, windows: Sequence[Window], timezone: str) -> None:
        self._windows, self._zone = windows, ZoneInfo(timezone)
        self._day = functools.lru_cache(maxsize=32)(self._spans_of_day)
        self._mutes = [(w.start, w.start + w.duration) for w in windows if w.ordered]

    def holds(self, time: int, delay: int) -> bool:
        """A mute runs by the wall clock, which is `delay` ahead of the series' own."""
        if self._end_at(time) > time:
            return True
        return any(start <= time + delay < end for start, end in self._mutes)

    def excuses_until(self, due: int, lasts: float, now: int) -> int:
        """The end of the windows that put off a silence which is due at some time.

        A mute also ends one that is open, as it `lasts` for a while.
        """
        if (end := self._end_at(now)) > now:
            return end
        mutes = (end for start, end in self._mutes if start <= min(due + lasts, now))
        end = max([self._end_at(min(due, now)), *mutes])
        while end > due and (later := self._end_at(end)) > end:
            end = later
        return end

    def _end_at(self, time: int) -> int:
        """The latest end of the windows that have begun by this time."""
        starts, ends = self._day(time // _DAY)
        return ends[bisect_right(starts, time)]

    def _spans_of_day(self, day: int) -> tuple[list[int], list[int]]:
        """Starts in order, and the latest end before each of them and after the last."""
        spans = sorted(
            (start, start + window.duration)
            for window in self._windows
            for start in takewhile(
                ((day + 1) * _DAY).__gt__, _starts(window, self._zone, day * _DAY)
            )
        )
        ends = [NEVER]
        for _, end in spans:
            ends.append(max(ends[-1], end))
        return [start for start, _ in spans], ends


class Windows:
    """Those in force in a partition. Get one from `windows_of`, so that partitions share it."""

    def __init__(self, windows: frozenset[Window]) -> None:
        self._windows = [(_plain_part(window.match), window) for window in windows]
        self._shared = functools.lru_cache(maxsize=4096)(Cover)
        self.cover = functools.lru_cache(maxsize=1 << 17)(self._cover)

    def _cover(self, name: str, timezone: str) -> Cover | None:
        own = tuple([w for part, w in self._windows if part in name and matches(w.match, name)])
        return self._shared(own, timezone) if own else None


def _plain_part(glob: str) -> str:
    """Text that every match has. To look for it first is many times as quick as matching.

    >>> _plain_part("*{*host=db-[12]*}")
    'host=db-'
    """
    return max(re.split(r"[*?]", glob.partition("[")[0]), key=len)


@functools.lru_cache(maxsize=2)
def windows_of(windows: frozenset[Window]) -> Windows | None:
    return Windows(windows) if windows else None


def next_start(window: Window, timezone: str, time: int) -> int | None:
    """Of the first time that the window has yet to end."""
    starts = _starts(window, ZoneInfo(timezone), time)
    return next((start for start in starts if start + window.duration > time), None)


def _starts(window: Window, zone: ZoneInfo, time: int) -> Iterator[int]:
    """In order, from the last one before a time on."""
    with suppress(OverflowError, ValueError):  # The calendar ends, at the years 1 and 9999.
        if window.cron:
            # A walk that begins in an hour which the clocks repeat would take it for the first.
            since = (EPOCH + time * MILLISECOND - timedelta(hours=3)).astimezone(zone)
            before = islice(CronSim(window.cron, since + timedelta(seconds=1), reverse=True), 1)
            yield from map(_milliseconds, chain(before, CronSim(window.cron, since)))
        elif window.local:
            yield _milliseconds((EPOCH + window.start * MILLISECOND).replace(tzinfo=zone))
        else:
            yield window.start


def _milliseconds(moment: datetime) -> int:
    return round(1000 * moment.timestamp())
