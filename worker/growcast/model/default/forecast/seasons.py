"""A series' cycles together: the hour, the day, the week, the year, and a period of its own."""

from typing import Annotated, NamedTuple

from growcast.model.arrays import Cells, Floats
from growcast.model.compiled import inner
from growcast.model.default.forecast.hour import Hour, hourly_terms, learn_hour
from growcast.model.default.forecast.season import (
    Cycle,
    Sample,
    Season,
    SeasonalTerms,
    learn_season,
    restart_season,
    terms_of,
)
from growcast.model.default.normal.profile import Place, locate, read_profile
from growcast.model.default.time.calendar import DAY, HOUR, WEEK, YEAR
from growcast.model.default.time.clock import Clock, Instant, now
from growcast.model.default.time.period import Search, search
from growcast.model.lanes import prefetch

_DAY_KNOTS, _WEEK_KNOTS, _YEAR_KNOTS, _OWN_KNOTS = 288, 336, 48, 96
_SAME_PERIOD = 0.03
"""Periods within this part of each other are one, measured twice."""
_WHOLE_STEPS = 0.003
"""One within this part of a whole number of steps is taken for that."""
_USEFUL = 0.8
"""A period gives way to another unless its errors are under this part of the day's."""


class Seasons:
    day: Season
    week: Season
    year: Season
    own: Season
    period: float
    """The length of the series' own cycle in milliseconds, or 0."""
    origin: float
    """The clock's time at a start of that cycle."""
    hour: Hour
    search: Search
    day_profile: Annotated[Cells, _DAY_KNOTS]
    week_profile: Annotated[Cells, _WEEK_KNOTS]
    year_profile: Annotated[Cells, _YEAR_KNOTS]
    own_profile: Annotated[Cells, _OWN_KNOTS]


class Terms(NamedTuple):
    """What each cycle says of one step."""

    hour: SeasonalTerms
    day: SeasonalTerms
    week: SeasonalTerms
    year: SeasonalTerms
    own: SeasonalTerms


@inner
def _own_place(seasons: Seasons, clock: Clock, time: float) -> Place:
    """A short period has a knot for each step."""
    knots = min(max(round(seasons.period / clock.step), 1), _OWN_KNOTS)
    return locate(knots, seasons.period, time - seasons.origin, clock.step)


@inner
def fetch_seasons(seasons: Seasons) -> None:
    """Start to bring the few knots that the next step will read into the cache."""
    day, week = int(seasons.day.knot), int(seasons.week.knot)
    prefetch(seasons.day_profile[:], day)
    prefetch(seasons.week_profile[:], week)
    prefetch(seasons.search.means[:], int(seasons.search.filled))


@inner
def begin_seasons(seasons: Seasons, value: float) -> None:
    seasons.day.level = seasons.week.level = seasons.year.level = value


@inner
def seasonal_terms(seasons: Seasons, clock: Clock, instant: Instant) -> Terms:
    """The terms of the step to an instant."""
    step, hour = clock.step, SeasonalTerms(False, 0.0, 0.0, 0.0, 0.0)
    year = own = hour
    profile = read_profile(seasons.day_profile, locate(_DAY_KNOTS, DAY, instant.local, step))
    day = terms_of(seasons.day, DAY, clock, profile)
    profile = read_profile(seasons.week_profile, locate(_WEEK_KNOTS, WEEK, instant.weekly, step))
    week = terms_of(seasons.week, WEEK, clock, profile)
    if step < HOUR:
        hour = hourly_terms(seasons.hour, clock, instant.time)
    elif step >= DAY:
        profile = read_profile(seasons.year_profile, locate(_YEAR_KNOTS, YEAR, instant.local, step))
        year = terms_of(seasons.year, YEAR, clock, profile)
    if seasons.period:
        profile = read_profile(seasons.own_profile, _own_place(seasons, clock, instant.time))
        own = terms_of(seasons.own, seasons.period, clock, profile)
    return Terms(hour, day, week, year, own)


@inner
def learn_seasons(seasons: Seasons, clock: Clock, sample: Sample, work: Floats) -> None:
    instant, value, step = now(clock), sample.value, clock.step
    dated = Sample(
        value, sample.whole, sample.scale, sample.shifted, sample.unusual or clock.holiday > 0
    )
    day = Cycle(seasons.day, float(DAY), seasons.day_profile[:])
    learn_season(day, clock, locate(_DAY_KNOTS, DAY, instant.local, step), dated, value)
    usual = seasons.day.level - seasons.day.shift + seasons.day.last if clock.age > DAY else value
    week = Cycle(seasons.week, float(WEEK), seasons.week_profile[:])
    learn_season(week, clock, locate(_WEEK_KNOTS, WEEK, instant.weekly, step), dated, usual)
    if step < HOUR:
        learn_hour(seasons.hour, clock, sample)
    elif step >= DAY:
        # A yearly peak is too rare to widen the range, so winsorizing would hide it for ever.
        whole = Sample(sample.whole, sample.whole, sample.scale, sample.shifted, sample.unusual)
        year = Cycle(seasons.year, float(YEAR), seasons.year_profile[:])
        learn_season(
            year, clock, locate(_YEAR_KNOTS, YEAR, instant.local, step), whole, whole.value
        )
    steps = search(seasons.search, clock, value, work)
    fresh = steps > 0 and _adopt(seasons, clock, steps)
    if seasons.period:
        own = Cycle(seasons.own, seasons.period, seasons.own_profile[:])
        if fresh:
            restart_season(own, clock, value)
        learn_season(own, clock, _own_place(seasons, clock, instant.time), sample, value)


@inner
def _adopt(seasons: Seasons, clock: Clock, steps: float) -> bool:
    """Take up a period that the search has found, if it is of use, and say whether it is new."""
    whole = abs(steps - round(steps)) < _WHOLE_STEPS * steps
    period = (round(steps) if whole else steps) * clock.step
    for known in (HOUR, DAY, WEEK, YEAR):
        if abs(period - known) < _SAME_PERIOD * known:
            return False
    if abs(period - seasons.period) < _SAME_PERIOD * period:
        phase = (clock.time - seasons.origin) % seasons.period / seasons.period
        seasons.period, seasons.origin = period, clock.time - phase * period
    elif not seasons.period or seasons.own.size > _USEFUL * seasons.day.size:
        seasons.period, seasons.origin = period, clock.time
        return True
    return False
