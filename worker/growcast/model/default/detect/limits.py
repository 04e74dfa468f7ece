"""How large a statistic may be. One rule gives every limit, from that statistic's own past.

The past is cut into blocks of some hours, and each keeps its peak. A young series' blocks are
shorter, and are merged in pairs as they add up.
"""

import math
from typing import Annotated

import numpy as np

from growcast.model.arrays import Floats, Halves
from growcast.model.compiled import compiled, inner
from growcast.model.default.detect.statistics import (
    DEPARTURE,
    FALL,
    RECORD,
    RELATIVE_ERROR,
    RISE,
    STATISTICS,
)
from growcast.model.default.numerics import HUGE, TINY, fill
from growcast.model.default.time.calendar import HOUR
from growcast.model.default.time.clock import Clock
from growcast.model.detector_constants import (
    BLOCK_HOURS,
    BLOCKS,
    CAP,
    LOW_RANK,
    RECURRENCES,
    RULES,
    YOUNG_BLOCKS,
)
from growcast.model.packing import SIZE_BITS, pack_size, unpack_size


class Limits:
    limit: Annotated[Floats, STATISTICS]
    median_error: float
    median_departure: float
    """The median peaks of those."""
    peak: Annotated[Floats, STATISTICS]
    """In the present block."""
    steps: float
    noted: float
    """How many values the present block has, how many of them count, and how many it gets."""
    length: float
    count: float
    """How many blocks there have been."""
    start: float
    """The clock's age when they began."""
    peaks: Annotated[Halves, (STATISTICS, BLOCKS)]
    """A ring for each statistic."""


@inner
def limit_of(limits: Limits, statistic: int, noise: float) -> float:
    """`noise` is the unit of its floor."""
    return max(float(limits.limit[statistic]), RULES[statistic].floor * noise)


@inner
def _full_length(step: float) -> float:
    return BLOCK_HOURS * max(HOUR / step, 1.0)


@inner
def start_limits(limits: Limits, step: float, start: float, steps: float) -> None:
    """Start after so many steps in which nothing happened."""
    limits.length = min(max(2 * steps / YOUNG_BLOCKS, BLOCK_HOURS), _full_length(step))
    limits.count = min(steps // limits.length, YOUNG_BLOCKS // 2)
    limits.start, limits.steps, limits.median_error, limits.median_departure = start, 0.0, 0.0, 0.0
    fill(limits.limit, 0.0)
    fill(limits.peak, 0.0)
    for statistic in range(STATISTICS):
        for block in range(BLOCKS):
            limits.peaks[statistic, block] = 0


@inner
def learn_limits(limits: Limits, values: Floats, clock: Clock, most: float, habitual: bool) -> None:
    """A statistic of the level counts as at `most` so much over its limit.

    In a `habitual` hour sizes say nothing of other hours, unless they are relative to its noise.
    """
    for statistic in range(STATISTICS):
        value = values[statistic]
        if DEPARTURE <= statistic <= RECORD:
            value = min(value, limits.limit[statistic] + most)
        if not habitual or statistic == RELATIVE_ERROR or statistic > RECORD:
            limits.peak[statistic] = max(limits.peak[statistic], value)
    limits.steps, limits.noted = limits.steps + 1, limits.noted + (not habitual)
    if limits.steps >= limits.length and limits.noted >= limits.length / 2:
        _close_block(limits, _full_length(clock.step), (clock.age - limits.start) / clock.step)


@inner
def _close_block(limits: Limits, full_length: float, age: float) -> None:
    """The `age` is in steps."""
    count = int(limits.count) + 1
    young = count <= BLOCKS and limits.length < full_length
    merge = young and count % 2 == 0 and YOUNG_BLOCKS * limits.length <= age
    for statistic in range(STATISTICS):
        peaks = limits.peaks[statistic]
        peaks[(count - 1) % BLOCKS] = pack_size(min(limits.peak[statistic], HUGE))
        limits.peak[statistic] = 0.0
        for block in range(count // 2 if merge else 0):
            peaks[block] = max(peaks[2 * block], peaks[2 * block + 1])
    limits.steps, limits.noted, limits.count = 0.0, 0.0, count // (1 + merge)
    limits.length = min(limits.length * (1 + merge), full_length) if young else full_length

    count, limits.median_error = min(int(limits.count), BLOCKS), 0.0
    for statistic in range(STATISTICS):
        peaks = limits.peaks[statistic][:count]
        limits.limit[statistic] = _limit(peaks, statistic)
        if statistic in (RISE, FALL):
            limits.median_error = max(limits.median_error, _largest(peaks, count // 2))
    limits.median_departure = _largest(limits.peaks[DEPARTURE][:count], count // 2)


@inner
def _limit(peaks: Halves, statistic: int) -> float:
    """A margin over the top peak, so that what is new is flagged.

    Lest some incidents hide the next, it is capped by a *high* peak, which they do not reach down
    to. The further that is from a quiet block's, the heavier the tail, and the higher the cap.
    """
    count, rule = len(peaks), RULES[statistic]
    top = _largest(peaks, int(2 * count > BLOCKS))
    high = _largest(peaks, min(max(int(rule.rank * count) + 1, RECURRENCES), count // 2))
    low = max(_largest(peaks, int(LOW_RANK * count)), TINY)
    return min(rule.margin * top, CAP * high * math.sqrt(min(high / low, rule.tail)), HUGE)


@inner
def _largest(peaks: Halves, rank: int) -> float:
    """The peak that `rank` others pass, found bit by bit."""
    found, bit = 0, 1 << SIZE_BITS - 1
    while bit:
        found += bit * (_count_from(peaks, np.uint16(found + bit)) > rank)
        bit >>= 1
    return unpack_size(found)


@compiled
def _count_from(peaks: Halves, least: np.uint16) -> int:
    """Compiled apart and in 16 bits, so that it is vectorised."""
    count = np.uint16(0)
    for i in range(len(peaks)):
        count = np.uint16(count + (peaks[i] >= least))
    return int(count)
