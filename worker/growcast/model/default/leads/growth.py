"""The trend across cycles: how much higher a series lies than at the same time of earlier ones.

Comparing like with like, it sees through a daily wave and a nightly clean-up. A trend counts only
where successive cycles agree on it, so a single jump is none.
"""

import math
from typing import Annotated

from growcast.model.arrays import Floats
from growcast.model.compiled import inner, outlined
from growcast.model.default.leads.ring import (
    Ring,
    cells_in,
    mean_of,
    read_cycles,
    trimmed_mean,
)
from growcast.model.default.numerics import HUGE, clip

EXTRAPOLATION = 4.0
"""A trend is continued for so many times as long as it has been seen to hold."""
WORK = 72
"""The room that this module needs to work in."""

_SAMPLES = 24
"""The most cells of a cycle that are compared."""
_LEVELS = 22
_SPANS = ((3, 7), (3, 4), (3, 2), (7, 1), (2, 1))
"""The stretches in which a trend is looked for, as so many rises, each over so many cycles."""
_AGREEMENT = 1 / 3
"""Rises agree that are within this part of the typical one."""
_SIGNIFICANCE = 6.0
"""A rise must be so many times its cells' scatter over the root of their number: 3 or 4 errors."""


class Growth:
    slope: float
    """In the series' units a millisecond; 0 where there is no trend."""
    max_lead: float
    """How far ahead that is continued."""
    weekly: float
    """1 where weeks repeat better than days, as with a clean-up each weekend."""
    rises: Annotated[Floats, 3]
    """How far the series now lies above each of its last cycles."""
    known: Annotated[Floats, 3]
    """1 for each rise that could be measured."""


@inner
def period_of(growth: Growth, ring: Ring) -> float:
    return ring.long_cycle if growth.weekly else ring.cycle


@inner
def learn_growth(growth: Growth, ring: Ring, work: Floats) -> None:
    """Call this as a cell opens. The slope changes slowly, and is found eight times a cycle."""
    cycle = cells_in(ring, ring.cycle)
    if ring.newest % max(cycle // 8, 1) == 0:
        _find_slope(growth, ring, work)
    period = cells_in(ring, period_of(growth, ring))
    for i in range(len(growth.rises)):
        rise = recent_rise(ring, (i + 1) * period, work)
        growth.known[i] = not math.isnan(rise)
        growth.rises[i] = rise if growth.known[i] else 0.0


@inner
def recent_rise(ring: Ring, lag: int, work: Floats) -> float:
    """How far the last quarter of a cycle lies above the cells `lag` before it."""
    return _rise(ring, lag, max(cells_in(ring, ring.cycle) // 4, 3), work)[0]


@inner
def rise_over(growth: Growth, duration: float) -> float:
    return clip(growth.slope * min(duration, growth.max_lead), -HUGE, HUGE)


@outlined
def grown(growth: Growth, ring: Ring, time: float, work: Floats) -> float:
    """The last cycles, lifted to the present level, and then by the trend. NaN without any."""
    period, found = period_of(growth, ring), work[: len(growth.rises)]
    back = read_cycles(ring, time, period, found)
    for i in range(len(found)):
        found[i] += growth.rises[i] if growth.known[i] else math.nan
    return trimmed_mean(found) + rise_over(growth, (back - 1) * period)


@outlined
def _rise(ring: Ring, lag: int, window: int, work: Floats) -> tuple[float, float]:
    """How far the last `window` cells lie above those `lag` before, and the least that counts."""
    count = min(window, _SAMPLES)
    rises, spare, known = work[:count], work[count : 2 * count], 0
    for i in range(count):
        cell = int(ring.newest) - i * window // count
        rises[i] = spare[i] = mean_of(ring, cell) - mean_of(ring, cell - lag)
        known += not math.isnan(rises[i])
    rise = trimmed_mean(spare)
    for i in range(count):
        spare[i] = abs(rises[i] - rise)
    least = _SIGNIFICANCE * trimmed_mean(spare) / math.sqrt(known)
    return rise, least if 4 * known >= count else math.inf


@inner
def _find_slope(growth: Growth, ring: Ring, work: Floats) -> None:
    cycle, below, least = cells_in(ring, ring.cycle), work[-_LEVELS:], 0.0
    below[0] = least_lately = 0.0
    young = False
    for back in range(1, _LEVELS):
        below[back], noise = _rise(ring, back * cycle, cycle, work)
        least = noise if back == 1 else min(least, noise)
        least_lately = max(least_lately, noise) if back <= 2 else least_lately
        young |= back == 2 and noise == math.inf  # Too little is known of a second rise.
    growth.weekly = ring.long_cycle == 7 * ring.cycle and _weeks_repeat(below, least)
    slope = held = 0.0
    if young and abs(below[1]) > least:
        slope, held = below[1], 1.0
    for count, cycles in _SPANS:
        if growth.weekly:
            count, cycles = min(count, 2) if math.isnan(below[21]) else min(count, 3), 7
        rise = _agreed_rise(below, count, cycles, work)
        if count * cycles <= 2 and abs(rise) <= least_lately:
            continue  # A jump in mid-cycle looks like two rises, but its cells disagree.
        # A shorter stretch is less exact, and takes over only where it tells of a change.
        if abs(rise) > least and abs(rise / cycles - slope) > _AGREEMENT * abs(slope):
            slope, held = rise / cycles, count * cycles
    latest = max(abs(below[1]), abs(below[2] - below[1]))
    if not growth.weekly and latest < min(abs(slope) - least, _AGREEMENT * abs(slope)):
        slope = 0.0  # The growth has stopped.
    growth.slope, growth.max_lead = slope / ring.cycle, EXTRAPOLATION * held * ring.cycle


@inner
def _agreed_rise(below: Floats, count: int, cycles: int, work: Floats) -> float:
    """The typical one of the last rises, if all but one in four agree with it; else 0."""
    for i in range(count):
        work[i] = below[(i + 1) * cycles] - below[i * cycles]
    typical, agreeing = trimmed_mean(work[:count]), 0
    for i in range(count):
        rise = below[(i + 1) * cycles] - below[i * cycles]
        agreeing += abs(rise - typical) <= _AGREEMENT * abs(typical)
    return typical if agreeing >= count - count // 4 else 0.0


@inner
def _weeks_repeat(below: Floats, least: float) -> bool:
    """Whether each day's rise is much better told by that of a week before than by their mean.

    The gain must be a rise that counts, or noise would decide it among days that are all alike.
    """
    by_week = by_mean = 0.0
    days = 0
    for day in range(7):
        rise, earlier = below[day + 1] - below[day], below[day + 8] - below[day + 7]
        if not math.isnan(rise + earlier):
            by_week += abs(rise - earlier)
            by_mean += abs(rise - below[7] / 7)
            days += 1
    return days >= 2 and 2 * by_week + least < by_mean
