"""Trouble that keeps to the clock, such as a nightly job, is news twice and then no more.

The baseline learns a job that fills its slots. This covers those that are too short for that.
"""

import math
from typing import Annotated

from growcast.model.arrays import Floats, Packed, Tallies
from growcast.model.compiled import inner
from growcast.model.default.detect.course import CALM_STEPS
from growcast.model.default.numerics import TINY
from growcast.model.default.time.calendar import DAY, MINUTE, weekday_of
from growcast.model.default.time.clock import Clock, phase
from growcast.model.packing import pack, unpack

REMEMBERED = 24
NEWS = 2
"""Trouble is news on so many occasions."""
_PUNCTUALITY = 5 * MINUTE
"""A scheduler is this punctual. People who deploy at the same hour each week are not."""
_MARGIN = 1.5


class Recurrences:
    """A ring of the latest stretches of high scores, on the local clock."""

    newest: float
    starts: Annotated[Floats, REMEMBERED]
    ends: Annotated[Floats, REMEMBERED]
    above: Annotated[Packed, REMEMBERED]
    below: Annotated[Packed, REMEMBERED]
    """The greatest distance from normal on each side."""
    occasions: Annotated[Tallies, REMEMBERED]
    """How many times running there has been trouble at that time."""


@inner
def discount(past: Recurrences, clock: Clock, score: float, distance: float) -> float:
    """Remember a high score, and lower it if such a distance from normal is expected now."""
    sizes = past.above[:] if distance > 0 else past.below[:]
    time = phase(clock, clock.local)
    slack = max(_PUNCTUALITY, clock.step / 2)
    since_friday = 3 if weekday_of(clock.local) == 0 else 1
    occasions, expected = 0, 0.0
    for i in range(REMEMBERED if clock.step < DAY else 0):
        days = math.floor((time + slack - past.starts[i]) / DAY)
        if days in (1, since_friday, 7) and time - days * DAY <= past.ends[i] + slack:
            occasions = max(occasions, past.occasions[i] if sizes[i] else 0)
            expected = max(expected, unpack(sizes[i]) if past.occasions[i] >= NEWS else 0.0)

    i = int(past.newest)
    if not (past.occasions[i] and 0 <= time - past.ends[i] <= CALM_STEPS * clock.step):
        i = (i + 1) % REMEMBERED
        past.newest, past.starts[i] = i, time
        past.above[i] = past.below[i] = 0
        past.occasions[i] = min(occasions + 1, NEWS)
    past.ends[i], sizes[i] = time, pack(max(unpack(sizes[i]), abs(distance), TINY))
    return min(score, abs(distance) / (_MARGIN * expected)) if expected else score
