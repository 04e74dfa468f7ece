"""The usual size of an error by the time of day. A night's noise may be a tenth of the day's."""

import math
from typing import Annotated

from growcast.model.arrays import Singles
from growcast.model.compiled import inner
from growcast.model.default.numerics import HUGE, TINY, clip
from growcast.model.default.time.calendar import DAY, HOUR
from growcast.model.default.time.clock import Clock, phase

HALF_HOURS = 48
LEAST_SPREAD = 0.1
_MOST_SPREAD = 48.0
_SIZE_MEMORY = 3 * DAY
"""Long beside a day, so that the size does not follow the time of day itself."""
_RATE = 0.15
_SIZE_CAP, _SPREAD_CAP = 10.0, 4.0
"""An error counts as at most so many times what is usual."""


class Spread:
    size: float
    """The mean size of an error."""
    factors: Annotated[Singles, HALF_HOURS]
    """That of each half hour, as a multiple of `size`, less 1."""


@inner
def _half_hour(clock: Clock) -> int:
    return math.floor(phase(clock, clock.local) / (HOUR / 2)) % HALF_HOURS


@inner
def spread_now(spread: Spread, clock: Clock) -> float:
    return max(1.0 + spread.factors[_half_hour(clock)], LEAST_SPREAD)


@inner
def learn_spread(spread: Spread, clock: Clock, error: float) -> None:
    factor, first = spread_now(spread, clock), _half_hour(clock)
    rate = max(min(clock.step / _SIZE_MEMORY, 0.01), clock.step / (clock.age + clock.step))
    seen = min(error, _SIZE_CAP * spread.size * max(factor, 1.0))
    spread.size = min(spread.size + rate * (seen - spread.size) if spread.size else error, HUGE)
    if spread.size < TINY or 2 * clock.step > DAY:
        return
    share = clock.step / (HOUR / 2)
    rate = min(share, 1.0) * max(_RATE, 1 / (1 + math.ceil(clock.age / DAY)))
    seen = clip(error / spread.size, 0.0, min(_SPREAD_CAP * factor, _MOST_SPREAD)) - 1
    for index in range(first, first + math.ceil(share)):
        spread.factors[index % HALF_HOURS] += rate * (seen - spread.factors[index % HALF_HOURS])
