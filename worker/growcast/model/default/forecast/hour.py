"""The hourly cycle, as the change that each minute of the hour usually brings.

What recurs each hour is mostly a scheduled job, with sharp edges on whole minutes. Learning changes
keeps those edges, and the day's rise and fall does not disturb it.
"""

import math
from typing import Annotated

from growcast.model.arrays import Cells, Packed
from growcast.model.compiled import inner
from growcast.model.default.forecast.season import Sample, SeasonalTerms
from growcast.model.default.normal.profile import at_knot, read_profile, teach_profile
from growcast.model.default.numerics import clip
from growcast.model.default.time.calendar import HOUR, MINUTE
from growcast.model.default.time.clock import Clock
from growcast.model.packing import pack, unpack

LEVEL_RATE = 0.15
_MINUTES = 60
_LEAST_RATE = 0.04
"""About a day's memory."""
_PRIOR_HOURS = 3.0
"""Most series have no hourly cycle, so learning starts as if so many hours had shown none."""
_LIMIT = 3.0
"""Errors are cut at so many scales. One of twice that, two hours running, is learned whole."""


class Hour:
    age: float
    """Milliseconds learned."""
    value: float
    minute: float
    """Those of the last observation."""
    level: float
    """The mean of the last few values, each moved by the usual changes since."""
    changes: Annotated[Cells, _MINUTES]
    errors: Annotated[Packed, _MINUTES]
    """Those of the last hour."""


@inner
def _minute_of(clock: Clock, time: float) -> int:
    """Minutes since 1970, for a time since the start. Jitter does not move it over an edge."""
    on_time = math.floor(time / clock.step + 0.5) * clock.step
    return math.floor((clock.start + on_time + min(clock.step, MINUTE) / 4) / MINUTE)


@inner
def hourly_terms(hour: Hour, clock: Clock, time: float) -> SeasonalTerms:
    """The profile is counted from the value a step before."""
    minute = _minute_of(clock, time)
    entering = clock.step >= MINUTE or minute != _minute_of(clock, time - clock.step)
    change = read_profile(hour.changes, at_knot(minute % _MINUTES)) if entering else 0.0
    return SeasonalTerms(hour.age >= HOUR, hour.level, 0.0, 0.0, change)


@inner
def learn_hour(hour: Hour, clock: Clock, sample: Sample) -> None:
    minute = _minute_of(clock, clock.time)
    if hour.age and 0 < minute - hour.minute < clock.step / MINUTE + 1:
        at, limit = minute % _MINUTES, _LIMIT * sample.scale
        usual, earlier = read_profile(hour.changes, at_knot(at)), unpack(hour.errors[at])
        error = sample.value - hour.value - usual
        repeated = clip(error, min(earlier, 0.0), max(earlier, 0.0))
        if abs(repeated) > 2 * limit:
            teach_profile(hour.changes, at_knot(at), repeated, 1.0)
            error -= repeated
        elif not sample.unusual:
            rate = max(_LEAST_RATE, HOUR / (hour.age + _PRIOR_HOURS * HOUR))
            teach_profile(hour.changes, at_knot(at), clip(error, -limit, limit), rate)
        hour.errors[at] = pack(error)
        hour.level += usual
    afresh = sample.shifted or not hour.age
    hour.level = sample.value if afresh else hour.level + LEVEL_RATE * (sample.value - hour.level)
    hour.value, hour.minute = sample.value, minute
    hour.age += clock.step
