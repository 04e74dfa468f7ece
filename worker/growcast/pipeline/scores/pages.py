"""The pages that a backtest would have sent, and how they meet the user's labels."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import msgspec

from growcast.formats.problem import ProblemEvent
from growcast.model.default.time.calendar import WEEK


class Page(msgspec.Struct):
    sent: ProblemEvent
    """The problem's first critical event."""
    last: ProblemEvent
    true: bool | None = None
    """Whether it fell in a labelled event. It is None where nothing says."""


class PageScore(msgspec.Struct):
    events: int
    found: int
    false_pages: int
    false_pages_a_week: float
    f1: float


class Truth(NamedTuple):
    """In epoch milliseconds."""

    start: int
    end: int
    """The time that counts."""
    windows: Sequence[tuple[int, int]]
    """In which a page finds an event. They are in order, and do not overlap."""


class Paged(msgspec.Struct):
    pages: list[Page]
    warnings: int
    """The problems that never became a page, nor part of one."""
    score: PageScore | None


def pages_in(events: Iterable[ProblemEvent], truth: Truth | None = None) -> Paged:
    pages: dict[str, Page] = {}
    problems = 0
    for event in events:
        problems += (event.state == "open") - (event.merged_into is not None)
        if event.severity == "critical":
            pages.setdefault(event.id, Page(event, event)).last = event
    score = _score(pages.values(), truth) if truth else None
    return Paged(list(pages.values()), problems - len(pages), score)


def _score(pages: Iterable[Page], truth: Truth) -> PageScore:
    """Mark each page that counts as true or false."""
    starts, ends = [first for first, _ in truth.windows], [last for _, last in truth.windows]
    hit: set[int] = set()
    false = 0
    for page in pages:
        if (time := page.sent.timestamp) >= truth.start:
            met = range(bisect_left(ends, time), bisect_right(starts, time))
            page.true, false = bool(met), false + (not met)
            hit.update(met)
    events, weeks = len(starts), (truth.end - truth.start) / WEEK
    f1 = 2 * len(hit) / (events + len(hit) + false) if events else math.nan
    return PageScore(events, len(hit), false, false / weeks if weeks else math.nan, f1)
