"""When a series reaches its limit: the first time that either of its trends does."""

import math

from growcast.model.arrays import Floats
from growcast.model.compiled import inner
from growcast.model.default.cycles.calendar import DAY
from growcast.model.default.forecast.leads.growth import REACH, grown, period_of
from growcast.model.default.forecast.leads.lines import Line
from growcast.model.default.forecast.leads.past import DAYS, ZERO, Past
from growcast.model.default.forecast.leads.ring import cells_in

NEVER = 2.0**53
"""In epoch milliseconds."""

_WRONG_SIDE = 10.0
"""A series that spends so many times as long beyond its limit as within began on the wrong side."""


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
    """Go through the coming cycle, and work out for each cell in which later one it gets there.

    A peak that comes within the usual noise of the limit counts, as some value then touches it.
    """
    growth, ring = past.growth, past.ring
    period = period_of(growth, ring)
    gain, soonest, last_room = limit.side * growth.slope * period, 2 * NEVER, math.nan
    for cell in range(1, cells_in(ring, period) + 1):
        wait = cell * ring.width
        room = limit.side * (limit.value - grown(growth, ring, local + wait, work)) - noise
        if room <= 0 or (gain > 0 and room / gain * period <= growth.reach):
            cycles = math.ceil(room / gain) if room > 0 else 0
            # The crossing lies between this cell and the one before.
            over, rise = cycles * gain - room, last_room - room
            wait -= ring.width * (over / rise if over < rise else 0.0)
            soonest = min(soonest, wait + cycles * period)
        last_room = room
    limit.by_cycles = past.time + soonest


@inner
def find_reached(limit: Limit, past: Past, line: Line, value: float) -> None:
    room = limit.side * (limit.value - value)
    soonest = limit.by_cycles
    if line.straight and limit.side * line.slope > 0:
        # On a series' first day, the rise may be no more than its daily cycle.
        sure = past.lines_have_baseline or past.ring.cycle > DAY
        growth = max(limit.side * past.growth.slope, 0.0) * past.step
        steps = room / (abs(line.slope) + growth)
        if steps <= (REACH if sure else 1.0) * line.span:
            soonest = min(soonest, past.time + steps * past.step)
    limit.reached = past.time if room <= 0 else max(soonest, past.time + past.step)
