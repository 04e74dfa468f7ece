"""Two seasonal models of a series, a daily and a weekly one. Each is a level plus a profile."""

import math
from typing import Annotated, NamedTuple

from growcast.model.arrays import Floats
from growcast.model.compiled import inner
from growcast.model.default.cycles.clock import DAY, WEEK, Clock
from growcast.model.default.cycles.profile import read_profile, teach_profile
from growcast.model.default.numerics import clip, track_size

_LEVEL_CYCLES = 0.6
_LEVEL_STEPS = 7.0
"""A level remembers so many cycles or so many steps, whichever is longer."""
_FIRST_RATE = 3.0
"""Above 1, so that the first cycle is taken almost whole even with many steps to a knot."""
_LEAST_RATE = 0.2
_SIZE_RATE = 0.01
_LIMIT = 4.0
"""Errors are cut at so many times their usual size."""
_EARLY_LIMIT = 100.0
"""And so many scales more in the first cycle, when a sharp edge may well be a season."""
_FAR = 2.0


class Season:
    level: float
    last: float
    """The profile under the last value, before it learned that value."""
    climb: float
    """The change of the profile that led there."""
    error: float
    """The last value less level and profile."""
    size: float
    """The usual size of that error."""


class Seasons:
    day: Season
    week: Season
    day_profile: Annotated[Floats, 288]
    week_profile: Annotated[Floats, 336]


class SeasonalTerms(NamedTuple):
    """What a season says of one step."""

    ready: bool
    """Whether a whole cycle has been seen."""
    level: float
    climb: float
    last: float
    next: float
    """The profile before and after the step."""


@inner
def seasonal_terms(
    seasons: Seasons, clock: Clock, ahead: int
) -> tuple[SeasonalTerms, SeasonalTerms]:
    """The daily and the weekly terms from the last value to so many steps ahead."""
    day = read_profile(seasons.day_profile, DAY, clock, ahead)
    week = read_profile(seasons.week_profile, WEEK, clock, ahead)
    return (
        SeasonalTerms(
            clock.age >= DAY, seasons.day.level, seasons.day.climb, seasons.day.last, day
        ),
        SeasonalTerms(
            clock.age >= WEEK, seasons.week.level, seasons.week.climb, seasons.week.last, week
        ),
    )


@inner
def level_rate(period: int, step: float) -> float:
    return min(step / (_LEVEL_CYCLES * period), 1 / _LEVEL_STEPS)


@inner
def learn_season(
    season: Season, profile: Floats, period: int, clock: Clock, value: float, scale: float
) -> None:
    """Share a bounded error between level and profile.

    Two errors in a row far beyond the bound are a shift. It goes to the level alone, so that it
    does not come back a cycle later. An error far beyond even the first cycle's bound is ignored.
    """
    cycle = math.ceil(clock.age / period)
    here = read_profile(profile, period, clock, 0)
    season.climb, season.last = here - season.last, here
    error, previous = value - season.last - season.level, season.error
    usual_limit, early_limit = _LIMIT * max(season.size, scale), _EARLY_LIMIT * scale
    limit = usual_limit + early_limit / cycle / cycle
    season.error = error
    if min(error, previous) > _FAR * limit or max(error, previous) < -_FAR * limit:
        season.level = value - season.last
        return
    if abs(error) > _FAR * (usual_limit + early_limit):
        return
    error, newest = clip(error, -limit, limit), clock.step / clock.age
    season.size = track_size(season.size, abs(error), max(_SIZE_RATE, newest))
    if cycle == 1:
        teach_profile(profile, period, clock, error, _FIRST_RATE)
    else:
        season.level += error * max(level_rate(period, clock.step), newest)
        teach_profile(profile, period, clock, error, max(_LEAST_RATE, 1 / cycle))
