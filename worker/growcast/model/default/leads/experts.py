"""The experts of every lead. Most are a baseline plus the series' recent offset from it."""

import math

from growcast.model.arrays import Floats
from growcast.model.compiled import inner
from growcast.model.default.leads.growth import EXTRAPOLATION, grown, rise_over
from growcast.model.default.leads.lines import Line
from growcast.model.default.leads.past import (
    AN_HOUR,
    DAYS,
    FAR,
    FORTNIGHT,
    HOURS,
    LAST,
    MINUTES,
    NONE,
    THREE_DAYS,
    WEEKS,
    YESTERDAY,
    ZERO,
    Baselines,
    Past,
)
from growcast.model.default.numerics import HUGE, clip

_PAIRS = (
    *((ZERO, offset) for offset in (LAST, AN_HOUR, HOURS, DAYS)),
    (YESTERDAY, NONE),
    *((THREE_DAYS, offset) for offset in (MINUTES, NONE)),
    *((FORTNIGHT, offset) for offset in (MINUTES, HOURS, DAYS, NONE)),
    *((WEEKS, offset) for offset in (MINUTES, HOURS, DAYS, NONE)),
)
_SCALED, _GROWTH, _LINE, _GUESS = range(len(_PAIRS), len(_PAIRS) + 4)
EXPERTS = _GUESS + 1

_CYCLIC = 3.0
"""Where the cycle cuts the error by this factor, the experts that would ignore it follow it too.
The weights of a long lead would take weeks to find that out."""
_LONG = 1 / 8
"""The part of a cycle in which a trend follows a jump. A shorter lead is left to its weights."""
TRIM = 3.0
"""An expert is held within so many usual errors of a steep trend, and of the experts' median."""


@inner
def ask_experts(
    past: Past,
    then: Baselines,
    steps: float,
    line: Line,
    guess: float,
    young: bool,
    forecasts: Floats,
    work: Floats,
) -> None:
    """Fill in their forecasts for the instant of `then`, which is so many steps ahead.

    `guess` is what the one-step model says. It stands in for an expert that has no cycle to
    go by yet, as it may have learned for longer than the ring. If it is `young` and has not, a
    straight line does.
    """
    seasonal = not math.isnan(then.values[FORTNIGHT])
    cyclic = past.errors[ZERO, HOURS] > _CYCLIC * past.errors[THREE_DAYS, HOURS] > 0
    for i in range(len(_PAIRS)):
        baseline, offset = _PAIRS[i]
        if baseline == ZERO and offset != LAST and cyclic:
            baseline = THREE_DAYS
        forecasts[i] = _offset(past, baseline, offset, steps)
        if offset != NONE:
            forecasts[i] += _trend(past, baseline, steps * past.step)
        if baseline != ZERO:
            known = past.seen[baseline] or offset == NONE
            forecasts[i] += then.values[baseline] + then.by_minute if known else math.nan

    usual = then.values[FORTNIGHT] if past.seen[FORTNIGHT] else math.nan
    ratio = clip(usual / past.usual, 0.0, 3.0) if past.usual > 0 else 1.0
    forecasts[_SCALED] = usual + then.by_minute + ratio * _offset(past, FORTNIGHT, MINUTES, steps)
    forecasts[_GROWTH] = grown(past.growth, past.ring, then.local, work) + then.by_minute
    forecasts[_GROWTH] += _jump(past, steps)
    forecasts[_LINE] = line.level + line.slope * min(steps, EXTRAPOLATION * line.span)
    if past.lines_have_baseline:
        forecasts[_LINE] += then.values[THREE_DAYS] if seasonal else math.nan
    forecasts[_GUESS] = guess
    near = steps <= EXTRAPOLATION * line.span and steps * past.step <= past.ring.cycle / 4
    if line.straight and near and not past.lines_have_baseline and young:
        guess = forecasts[_LINE]
    for i in range(EXPERTS):
        if math.isnan(forecasts[i]):
            forecasts[i] = guess


@inner
def hold_to_trend(past: Past, lead: float, forecasts: Floats) -> float:
    """Hold the experts near a steep trend, and return the error to expect of it; else `HUGE`.

    Most of them lag behind a trend, and the weights of a long lead would take weeks to find the few
    that do not. The trend must have taken the series out of the range of its last weeks.
    """
    growth, error = past.growth, past.errors[YESTERDAY, HOURS]
    steep = abs(growth.slope) * past.ring.cycle > FAR * error
    beyond_weeks = math.copysign(1.0, growth.slope) * past.offsets[WEEKS, HOURS]
    if not (steep and beyond_weeks > TRIM * past.scatter and lead > _LONG * past.ring.cycle):
        return HUGE
    trend = forecasts[_GROWTH]
    for i in range(EXPERTS):
        forecasts[i] = clip(forecasts[i], trend - TRIM * error, trend + TRIM * error)
    # The nearer the lead is to `max_lead`, the more of the rise may fail to come.
    return min(float(error + abs(growth.slope) * lead * (lead / growth.max_lead)), HUGE)


@inner
def _trend(past: Past, baseline: int, lead: float) -> float:
    """The growth that a baseline lacks. It has that within a cycle already."""
    cycle = past.ring.long_cycle if baseline == WEEKS else past.ring.cycle
    whole_cycles = max(math.ceil((lead - past.ring.width / 2) / cycle) - 1, 0) * cycle
    return rise_over(past.growth, lead if baseline == ZERO else whole_cycles)


@inner
def _jump(past: Past, steps: float) -> float:
    """The part of a lasting jump that the rise since yesterday does not have yet."""
    if past.growth.weekly or not past.growth.known[0]:
        return 0.0
    jump = past.offsets[YESTERDAY, LAST] - past.growth.rises[0]
    return float(_lasting(past, YESTERDAY, HOURS, steps) * jump)


@inner
def _tempered(past: Past, baseline: int, offset: float, steps: float) -> float:
    """An offset that follows the last few values, but not into a spike."""
    slow, far = past.offsets[baseline, HOURS], FAR * past.scatter
    near = clip(offset, slow - far, slow + far)
    return near + _lasting(past, baseline, HOURS, steps) * (offset - near)


@inner
def _offset(past: Past, baseline: int, memory: int, steps: float) -> float:
    offset, last = past.offsets[baseline, memory], past.offsets[baseline, LAST]
    if memory < HOURS:
        offset = _tempered(past, baseline, offset, steps)
    return float(offset + _lasting(past, baseline, memory, steps) * (last - offset))


@inner
def _lasting(past: Past, baseline: int, memory: int, steps: float) -> float:
    """How much of a jump is kept: none until it has lasted half the lead, and all after a whole."""
    return clip(2 * (abs(past.away[baseline, memory]) - 1) / steps - 1, 0.0, 1.0)
