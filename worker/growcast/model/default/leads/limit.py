"""When a series reaches its limit: the first time that either of its trends does."""

import math
from typing import NamedTuple

from growcast.model.arrays import Floats
from growcast.model.compiled import inner, outlined
from growcast.model.default.leads.growth import EXTRAPOLATION, grown, period_of, recent_rise
from growcast.model.default.leads.lines import Line
from growcast.model.default.leads.past import DAYS, ZERO, Past
from growcast.model.default.leads.ring import Ring, cells_in, read_cycles, trimmed_mean
from growcast.model.default.time.calendar import DAY

NEVER = 2.0**53
"""In epoch milliseconds."""

_WRONG_SIDE = 10.0
"""A series that spends so many times as long beyond its limit as within began on the wrong side."""
_WEEKS = 3
"""So many are searched for a peak that recurs. For daily values they are years."""


class Limit:
    value: float
    side: float
    """1 for a limit above the series, -1 for one below, and 0 until that shows."""
    within: float
    beyond: float
    """How many values were on either side."""
    by_cycles: float
    """When the growth across cycles reaches it, as of the ring's newest cell."""
    reached: float
    """When it is reached, in epoch milliseconds; `NEVER` or later if it is not."""


class _Search(NamedTuple):
    now: float
    """In local time."""
    noise: float
    lifts: Floats
    """How much nearer to the limit the series has come since each of the last weeks."""
    work: Floats


@inner
def find_side(limit: Limit, past: Past, setting: float, value: float) -> bool:
    """Note which side of the limit is the series' own. Say whether that or the limit changed."""
    before = limit.value, limit.side
    if limit.value != setting or not limit.side:
        # A limit that is moved to among the values seen is still the same kind of limit.
        if not (limit.side and past.low < setting < past.high):
            level = past.offsets[ZERO, DAYS]
            limit.side = (level < setting) - (level > setting)
        limit.value, limit.within, limit.beyond = setting, past.count, 0.0
    limit.within += limit.side * (setting - value) > 0
    limit.beyond += limit.side * (setting - value) < 0
    if limit.beyond > _WRONG_SIDE * limit.within:
        limit.side, limit.within, limit.beyond = -limit.side, limit.beyond, limit.within
    return before != (limit.value, limit.side)


@inner
def search_cycles(limit: Limit, past: Past, local: float, noise: float, work: Floats) -> None:
    """Find the first peak that gets there, be it one of each day or of each week.

    A peak that comes within the usual noise of the limit counts, as some value then touches it.
    """
    growth, ring, lifts = past.growth, past.ring, work[-_WEEKS:]
    for i in range(_WEEKS):
        # Only what a trend explains brings a week nearer, so a series that wanders has no date.
        rise = limit.side * recent_rise(ring, (i + 1) * cells_in(ring, ring.long_cycle), work)
        trend = limit.side * growth.slope * (i + 1) * ring.long_cycle
        lifts[i] = rise if rise < trend else trend
    search = _Search(local, noise, lifts, work)
    soonest = _first_crossing(limit, past, search, False, 2 * NEVER)
    # The weeks take seven times as long to search, and most series are nowhere near their limit.
    least_room = limit.side * (limit.value - (past.high if limit.side > 0 else past.low)) - noise
    most_growth = max(limit.side * growth.slope, 0.0) * (_WEEKS * ring.long_cycle + growth.max_lead)
    if period_of(growth, ring) < ring.long_cycle and least_room <= most_growth:
        soonest = _first_crossing(limit, past, search, True, soonest)
    limit.by_cycles = past.time + soonest


@outlined
def _first_crossing(
    limit: Limit, past: Past, search: _Search, by_weeks: bool, soonest: float
) -> float:
    """Go through the coming cycle, and work out for each cell in which later one it gets there."""
    growth, ring = past.growth, past.ring
    period = ring.long_cycle if by_weeks else period_of(growth, ring)
    gain, last_room = limit.side * growth.slope * period, math.nan
    for cell in range(1, cells_in(ring, min(period, soonest + ring.width)) + 1):
        wait = cell * ring.width
        time = search.now + wait
        if by_weeks:
            room = _room_by_weeks(limit, ring, search, time)
        else:
            room = limit.side * (limit.value - grown(growth, ring, time, search.work))
            room -= search.noise
            daily_peak = room <= 0 and period < ring.long_cycle
            if daily_peak and room + _weekly_dip(limit, ring, search, time) > search.noise:
                room = math.nan
        if room <= 0 or (gain > 0 and room / gain * period <= growth.max_lead):
            cycles = math.ceil(room / gain) if room > 0 else 0
            # The crossing lies between this cell and the one before.
            over, rise = cycles * gain - room, last_room - room
            wait -= ring.width * (over / rise if over < rise else 0.0)
            soonest = min(soonest, wait + cycles * period)
        last_room = room
    return soonest


@outlined
def _room_by_weeks(limit: Limit, ring: Ring, search: _Search, time: float) -> float:
    """That of the week which came second nearest at this time, as the nearest may be chance."""
    found, least, second = search.work[:_WEEKS], math.inf, math.inf
    read_cycles(ring, time, ring.long_cycle, found)
    for i in range(_WEEKS):
        room = limit.side * (limit.value - found[i]) - search.lifts[i]
        if room < second:
            least, second = min(least, room), max(least, room)
    return second - search.noise if second < math.inf else math.nan


@inner
def _weekly_dip(limit: Limit, ring: Ring, search: _Search, time: float) -> float:
    """How much more room the weeks had on this day than on the three before, as on a Saturday."""
    before = search.work[_WEEKS : _WEEKS + 3]
    for i in range(len(before)):
        before[i] = _room_by_weeks(limit, ring, search, time - (i + 1) * ring.cycle)
    return _room_by_weeks(limit, ring, search, time) - trimmed_mean(before)


@inner
def find_reached(limit: Limit, past: Past, line: Line, value: float) -> None:
    room = limit.side * (limit.value - value)
    soonest = limit.by_cycles
    if line.straight and limit.side * line.slope > 0:
        # On a series' first day, the rise may be no more than its daily cycle.
        sure = past.lines_have_baseline or past.ring.cycle > DAY
        growth = max(limit.side * past.growth.slope, 0.0) * past.step
        steps = room / (abs(line.slope) + growth)
        if steps <= (EXTRAPOLATION if sure else 1.0) * line.span:
            soonest = min(soonest, past.time + steps * past.step)
    limit.reached = past.time if room <= 0 else max(soonest, past.time + past.step)
