"""Trouble that keeps to the clock, such as a nightly job or a Monday's start, and is no news.

The seasons cannot be relied on to forecast it: they round off sharp edges, and bound what they
learn from a spike.
"""

import math
from typing import Annotated

from growcast.model.arrays import Floats
from growcast.model.compiled import inner
from growcast.model.default.cycles.clock import HOUR, MINUTE, Clock

_DAY_HOURS, _WEEK_HOURS = 24, 168
_QUICK_STEP = 5 * MINUTE
"""The daily profile's spacing. With shorter steps, its edges trouble more signs than the error."""


class Habits:
    slot: float
    """The present half hour, counted from the series' start."""
    error: float
    """The error reached at about this time two days running."""
    score: float
    """The score reached at about this time two weeks running, or two days in a quick series."""
    errors: Annotated[Floats, 2 * 2 * _DAY_HOURS + 2]
    """A ring of the largest error in each half hour."""
    scores: Annotated[Floats, 2 * _WEEK_HOURS + 2]
    """A ring of the largest score in each hour."""


@inner
def recall(habits: Habits, clock: Clock) -> None:
    """Bring `error` and `score` up to the clock's time."""
    last, slot = int(habits.slot), math.floor(2 * clock.time / HOUR)
    if slot == last:
        return
    habits.slot = slot
    _clear(habits.errors, last, slot)
    _clear(habits.scores, last // 2, slot // 2)
    habits.error = _twice(habits.errors, slot, 2 * _DAY_HOURS)
    habits.score = _twice(habits.scores, slot // 2, _WEEK_HOURS)
    if clock.step < _QUICK_STEP:
        habits.score = max(habits.score, _twice(habits.scores, slot // 2, _DAY_HOURS))


@inner
def note(habits: Habits, error: float, score: float) -> None:
    slot = int(habits.slot)
    half_hour, hour = slot % len(habits.errors), slot // 2 % len(habits.scores)
    habits.errors[half_hour] = max(habits.errors[half_hour], error)
    habits.scores[hour] = max(habits.scores[hour], score)


@inner
def _clear(ring: Floats, last: int, slot: int) -> None:
    for begun in range(max(last, slot - len(ring)) + 1, slot + 1):
        ring[begun % len(ring)] = 0.0


@inner
def _twice(ring: Floats, slot: int, period: int) -> float:
    """The height reached both one and two periods ago, give or take a slot."""
    return min(_about(ring, slot - period), _about(ring, slot - 2 * period))


@inner
def _about(ring: Floats, slot: int) -> float:
    size = len(ring)
    return float(max(ring[(slot - 1) % size], ring[slot % size], ring[(slot + 1) % size]))
