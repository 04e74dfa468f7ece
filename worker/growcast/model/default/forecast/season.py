"""A seasonal model of a series: a level, plus a profile over one cycle."""

import math
from typing import NamedTuple

from growcast.model.arrays import Cells
from growcast.model.compiled import inner
from growcast.model.default.normal.profile import Place, read_profile, teach_profile
from growcast.model.default.numerics import clip, track_size
from growcast.model.default.time.calendar import DAY, WEEK
from growcast.model.default.time.clock import Clock
from growcast.model.packing import cell_tally, set_cell_tally

_LEVEL_CYCLES = 0.6
_LEVEL_STEPS = 7.0
"""A level remembers so many cycles or so many steps, whichever is longer."""
_LEVEL_TIME = 100 * DAY
"""But no longer than this, as few series keep their level for a year."""
_FIRST_RATE = 3.0
"""Above 1, so that the first cycle is taken almost whole even with many steps to a knot."""
_LEAST_RATE = 0.2
_SIZE_RATE = 0.01
_LIMIT = 4.5
"""Errors are cut at so many times their usual size."""
_FIRST_LIMIT = 100.0
"""And so many scales more in the first cycle, when a sharp edge may well be a season."""
_FAR = 2.0
_EASE = 0.85


class Season:
    start: float
    """The clock's age when it began to learn."""
    level: float
    last: float
    """The profile under the last value, before it learned that value."""
    climb: float
    """The change of the profile that led there."""
    error: float
    """The last value less level and profile."""
    size: float
    """The usual size of that error."""
    shift: float
    """The part of the level that came lately, in jumps or in an incident. It may prove seasonal."""
    shift_start: float
    pause: float
    taught: float
    """See `_eased`."""
    knot: float
    """The one nearest to the last value."""
    surprise: float
    """The sign of a large error at that knot, or 0."""


class Cycle(NamedTuple):
    """A season with its profile."""

    season: Season
    period: float
    profile: Cells
    """A knot's tally is its `surprise` in the last cycle."""


class SeasonalTerms(NamedTuple):
    """What a season says of one step."""

    ready: bool
    """Whether a whole cycle has been seen."""
    level: float
    climb: float
    last: float
    next: float
    """The profile before and after the step."""


class Sample(NamedTuple):
    """A value, with what the seasons need to know about it."""

    value: float
    whole: float
    """The value before it was winsorized."""
    scale: float
    shifted: bool
    """Whether it confirms a level shift."""
    unusual: bool
    """Whether it falls in an incident or on a holiday."""


@inner
def terms_of(season: Season, period: float, clock: Clock, profile: float) -> SeasonalTerms:
    ready = clock.age - season.start >= period
    return SeasonalTerms(ready, season.level, season.climb, season.last, profile)


@inner
def level_rate(period: float, step: float) -> float:
    return min(step / min(_LEVEL_CYCLES * period, _LEVEL_TIME), 1 / _LEVEL_STEPS)


@inner
def learn_season(cycle: Cycle, clock: Clock, place: Place, sample: Sample, usual: float) -> None:
    """Share a bounded error between level and profile.

    A level shift and an incident go to the level alone, so that they are not expected again a cycle
    later, unless the last cycle had the same here. A first cycle must learn something, so in an
    incident it learns `usual` in place of the value.
    """
    season, age = cycle.season, max(clock.age - cycle.season.start, clock.step)
    count, newest = math.ceil(age / cycle.period), clock.step / age
    here = read_profile(cycle.profile, place)
    season.climb, season.last = here - season.last, here
    error, previous = sample.value - here - season.level, season.error
    season.error = error
    size = max(season.size, sample.scale)
    first_limit = _LIMIT * size + _FIRST_LIMIT * sample.scale
    limit = first_limit if count == 1 else _LIMIT * size
    if clock.age - season.shift_start > min(cycle.period, WEEK) / 2 or abs(season.shift) < size:
        season.shift, season.shift_start = 0.0, clock.age

    unshifted = error + season.shift
    sharp = abs(unshifted) > _FAR * limit
    imputed = count == 1 and sample.unusual and usual != sample.value
    surprising = sharp or (sample.unusual and count > 1 and abs(unshifted) > limit)
    surprise = sample.value - usual if imputed else surprising * unshifted
    again = _last_surprise(cycle, place, surprise) * unshifted > 0 and count > 1
    recurs = again and surprising
    far = min(error, previous) > _FAR * limit or max(error, previous) < -_FAR * limit
    if again and (sharp or (count == 2 and abs(unshifted) > _FAR * sample.scale)):
        season.level -= season.shift
        season.shift = season.error = 0.0
        teach_profile(cycle.profile, place, unshifted, 1.0)
    elif imputed:
        teach_profile(cycle.profile, place, usual - here - season.level + season.shift, _FIRST_RATE)
    elif far or (sample.shifted and abs(error) > limit):
        season.level += error
        season.shift += error
        season.error = 0.0
    elif abs(error) <= _FAR * first_limit:
        error, paused = clip(error, -limit, limit), sample.unusual and not recurs and count > 1
        if not paused:
            season.size = track_size(season.size, abs(error), max(_SIZE_RATE, newest))
        if count == 1:
            teach_profile(cycle.profile, place, error, _FIRST_RATE)
        else:
            move = error * max(level_rate(cycle.period, clock.step), newest)
            season.level += move
            season.shift += paused * move
            rate = max(_LEAST_RATE, 1 / count)
            teach_profile(cycle.profile, place, _eased(season, error, paused), rate)


@inner
def _eased(season: Season, error: float, paused: bool) -> float:
    """What the profile is taught. In a pause that fades out, and after it the error fades in.

    To stop and start at once would leave steps in the profile, which it would then forecast.
    """
    season.pause = 1.0 if paused else _EASE * season.pause * (season.pause > 0.01)
    season.taught = error + season.pause * (_EASE * season.taught - error)
    return season.taught


@inner
def _last_surprise(cycle: Cycle, place: Place, surprise: float) -> float:
    """Note a surprise, or 0, and return the sign of the last cycle's at this place."""
    season, knot = cycle.season, place.after if place.share > 0.5 else place.before
    if knot != season.knot:
        set_cell_tally(cycle.profile, int(season.knot), int(season.surprise))
        season.knot, season.surprise = knot, 0.0
    if surprise:
        season.surprise = math.copysign(1.0, surprise)
    return float(cell_tally(cycle.profile, knot))


@inner
def restart_season(cycle: Cycle, clock: Clock, value: float) -> None:
    season = cycle.season
    season.start, season.level = clock.age - clock.step, value
    season.last = season.error = season.size = season.shift = season.surprise = 0.0
    for knot in range(len(cycle.profile)):
        cycle.profile[knot] = 0
