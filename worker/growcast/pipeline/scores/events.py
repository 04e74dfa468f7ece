"""Event F1: how well flagged rows find the events that labelled rows make up."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from growcast.model.default.time.calendar import DAY

WARM_UP = DAY
"""The start of each series, which does not count."""
_EVENT_GAP = 30
"""Labelled rows up to this far apart are one event."""
MARGIN = 5
"""A flag this many rows outside an event still finds it."""


class FlaggedSeries(NamedTuple):
    """A series after its warm-up. The rows are in rising order."""

    labelled: Iterable[int]
    flagged: Iterable[int]
    duration: int
    """In milliseconds."""
    began: Mapping[int, int] = {}
    """For a flag that waited for `min_duration`, the row at which its trouble began."""


class EventScore(NamedTuple):
    events: int
    found: int
    false_flags: int
    false_flags_a_day: float
    f1: float


def events_in(labelled: Iterable[int]) -> list[tuple[int, int]]:
    """The first and last row of each event.

    >>> events_in([100, 101, 131, 162])
    [(100, 131), (162, 162)]
    """
    events: list[tuple[int, int]] = []
    for row in labelled:
        first = events.pop()[0] if events and row - events[-1][1] <= _EVENT_GAP else row
        events.append((first, row))
    return events


def score_events(collection: Iterable[FlaggedSeries]) -> EventScore:
    events = found = false_flags = duration = 0
    for series in collection:
        spans = events_in(series.labelled)
        starts = [first - MARGIN for first, _ in spans]
        ends = [last + MARGIN for _, last in spans]
        hit: set[int] = set()
        for row in series.flagged:
            met = range(bisect_left(ends, series.began.get(row, row)), bisect_right(starts, row))
            hit.update(met)
            false_flags += not met
        events, found, duration = events + len(spans), found + len(hit), duration + series.duration
    rate = false_flags / (duration / DAY) if duration else math.nan
    f1 = 2 * found / (events + found + false_flags) if events else math.nan
    return EventScore(events, found, false_flags, rate, f1)
