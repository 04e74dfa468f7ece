"""Trouble that keeps to the clock, such as a nightly job, is news twice and then no more.

The baseline learns a job that fills its slots. This covers those that are too short for that.
"""

import math
from typing import Annotated

from growcast.model.arrays import Floats, Singles
from growcast.model.compiled import inner
from growcast.model.default.cycles.calendar import DAY, MINUTE
from growcast.model.default.cycles.clock import Clock
from growcast.model.default.detect.course import CALM_STEPS

REMEMBERED = 24
NEWS = 2
"""Trouble is news on so many occasions."""
_PUNCTUALITY = 5 * MINUTE
"""A scheduler is this punctual. People who deploy at the same hour each week are not."""
_LONGEST_BREAK = 3
"""In days, so that a job may rest over the weekend. A break of exactly a week also counts."""
_MARGIN = 1.5


class Recurrences:
    """A ring of the latest stretches of high scores, on the local clock."""

    newest: float
    starts: Annotated[Floats, REMEMBERED]
    ends: Annotated[Floats, REMEMBERED]
    scores: Annotated[Singles, REMEMBERED]
    occasions: Annotated[Singles, REMEMBERED]
    """How many times running there has been trouble at that time."""


@inner
def discount(past: Recurrences, clock: Clock, score: float) -> float:
    """Remember a high score, and lower it by what is expected at this time."""
    slack = max(_PUNCTUALITY, clock.step / 2)
    occasions, expected = 0.0, 0.0
    for i in range(REMEMBERED if clock.step < DAY else 0):
        days = math.floor((clock.local + slack - past.starts[i]) / DAY)
        if (0 < days <= _LONGEST_BREAK or days == 7) and (
            clock.local - days * DAY <= past.ends[i] + slack
        ):
            occasions = max(occasions, past.occasions[i])
            expected = max(expected, past.scores[i] if past.occasions[i] >= NEWS else 0.0)

    i = int(past.newest)
    if not (past.occasions[i] and 0 <= clock.local - past.ends[i] <= CALM_STEPS * clock.step):
        i = (i + 1) % REMEMBERED
        past.newest, past.starts[i] = i, clock.local
        past.scores[i], past.occasions[i] = 0.0, min(occasions + 1, NEWS)
    past.ends[i], past.scores[i] = clock.local, max(past.scores[i], score)
    return score / max(_MARGIN * expected, 1.0)
