"""How large each sign may be. Each limit follows from the sign's hourly peaks of the last week.

A limit is a margin over the sign's running maximum, held between two multiples of the peak that one
hour in ten reaches. So whatever is new is flagged, and one great incident cannot hide the next.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np

from growcast.model.arrays import Floats, Halves, Tallies
from growcast.model.compiled import compiled, inner
from growcast.model.default.detect.signs import ERROR, FALL, RISE, SEASONAL_ERROR, SIGNS, STILLNESS
from growcast.model.default.numerics import HUGE, TINY, clip
from growcast.model.default.time.calendar import HOUR
from growcast.model.default.time.clock import Clock
from growcast.model.packing import pack_size, unpack_size

HOURS = 168
"""With a step of over an hour, so many steps."""
MOST_TROUBLES = 4
"""While a series has few peaks, those of so many troubles are passed over."""
FIRST_HOUR = 32
"""In steps, so that a series has some peaks by the end of its warm-up."""


class Rule(NamedTuple):
    margin: float
    """Over the running maximum."""
    floor: float
    cap: float
    """With `floor`, in peaks of one hour in ten."""
    hours: int
    """The sign is not judged before it has so many peaks."""


_SHIFT = Rule(margin=2.8, floor=2.2, cap=12.0, hours=24)
RULES = (
    Rule(margin=1.3, floor=1.1, cap=2.0, hours=0),
    Rule(margin=1.9, floor=2.4, cap=3.0, hours=0),
    _SHIFT,
    _SHIFT,
    Rule(margin=1.1, floor=1.1, cap=HUGE, hours=48),
    Rule(margin=2.0, floor=2.0, cap=5.0, hours=3),
    Rule(margin=1.5, floor=1.5, cap=5.0, hours=3),
    Rule(margin=1.3, floor=2.0, cap=5.0, hours=3),
)
"""In the order of the signs."""

_DAY_HOURS = 24
_YOUTH = 2.0
"""With so few peaks a limit is doubled."""
_NORMAL_TAIL = 1.5
"""In normal noise, the peak of one hour in ten is at most about so many times the median one."""
_FADE = 1 / 4000
"""Of the running maximum, each hour."""
_GROWTH = 3.5
"""An hour raises the running maximum to at most so many limits."""
_REPEATS, _SAME_SIZE = 4, 0.9
"""So many peaks of much the same size, as a sawtooth has, are part of the series."""


class Limits:
    limit: Annotated[Floats, SIGNS]
    median: Annotated[Floats, SIGNS]
    """Of the hourly peaks."""
    maximum: Annotated[Floats, SIGNS]
    top: Annotated[Floats, SIGNS]
    """For a shift, the highest daily peak. Its running maximum is of the second highest."""
    peak: Annotated[Floats, SIGNS]
    """In the present hour, outside trouble and at its onset."""
    highest: Annotated[Floats, SIGNS]
    """In the present hour, trouble included."""
    count: Annotated[Floats, SIGNS]
    """How many hourly peaks there have been."""
    tail: float
    """How much heavier the tail of the errors' peaks is than in normal noise."""
    troubles: float
    """How many there have been, up to `MOST_TROUBLES`."""
    hour_start: float
    """The clock's age then."""
    noted: Annotated[Tallies, SIGNS]
    """1 if the present hour has a peak."""
    peaks: Annotated[Halves, (SIGNS, HOURS)]
    """A ring for each sign."""


@inner
def limit_of(limits: Limits, sign: int) -> float:
    """Out of reach for a sign that is not judged yet, and wider while there are few peaks."""
    count = limits.count[sign]
    if count < RULES[sign].hours:
        return HUGE
    return float(limits.limit[sign] * (1 + _YOUTH / max(count, 1.0)))


@inner
def note(limits: Limits, signs: Floats, ordinary: bool, baseline_sure: bool) -> None:
    for sign in range(SIGNS):
        limits.highest[sign] = max(limits.highest[sign], signs[sign])
        if ordinary and (baseline_sure or sign not in (RISE, FALL)):
            limits.peak[sign], limits.noted[sign] = max(limits.peak[sign], signs[sign]), 1


@inner
def review_if_due(limits: Limits, clock: Clock) -> None:
    """Close an hour. One that was all trouble is left out. A young series' hours are shorter."""
    if clock.age - limits.hour_start < min(HOUR, max(FIRST_HOUR * clock.step, clock.age / 2)):
        return
    for sign in range(SIGNS):
        if not limits.noted[sign]:
            continue
        count = int(limits.count[sign])
        limits.peaks[sign, count % HOURS] = pack_size(min(limits.peak[sign], HUGE))
        limits.count[sign] += 1
        limits.maximum[sign] = max(limits.maximum[sign] * (1 - _FADE), _new_maximum(limits, sign))
        limits.peak[sign] = limits.highest[sign] = 0.0
        limits.noted[sign] = 0
        set_limit(limits, sign)
    limits.hour_start = clock.age


@inner
def _new_maximum(limits: Limits, sign: int) -> float:
    count = int(limits.count[sign])
    if sign not in (RISE, FALL):
        most = _GROWTH * limits.limit[sign] if count > 1 else HUGE
        return float(min(limits.highest[sign], most, HUGE))
    # It takes two days, so that the limit neither runs ahead of a leak nor follows one incident.
    if count % _DAY_HOURS:
        return 0.0
    start, top = (count - _DAY_HOURS) % HOURS, limits.top[sign] * (1 - _DAY_HOURS * _FADE)
    peak = _largest(limits.peaks[sign][start : start + _DAY_HOURS], 0)
    limits.top[sign] = max(top, peak)
    return float(min(top, peak))


@inner
def set_limit(limits: Limits, sign: int) -> None:
    peaks, rule = limits.peaks[sign][: min(int(limits.count[sign]), HOURS)], RULES[sign]
    rank = max(len(peaks) // 10, 1, int(limits.troubles))
    high = _largest(peaks, min(rank, (len(peaks) - 1) // 2))
    limits.median[sign] = _largest(peaks, len(peaks) // 2)
    floor, cap = rule.floor * high, rule.cap * high
    if sign in (ERROR, SEASONAL_ERROR):
        # The heavier the tail of the peaks, the further ordinary ones go beyond `high`.
        limits.tail = clip(high / max(limits.median[sign], TINY) / _NORMAL_TAIL, 1.0, 1000.0)
        cap *= math.sqrt(limits.tail)
        if len(peaks) > _REPEATS:
            repeated = _largest(peaks, _REPEATS)
            if repeated > _SAME_SIZE * _largest(peaks, 1):
                floor = max(floor, RULES[ERROR].margin * repeated)
    elif sign in (RISE, FALL):
        cap = max(cap, rule.cap * _NORMAL_TAIL * limits.median[ERROR]) * limits.tail**2
    limits.limit[sign] = min(max(min(rule.margin * limits.maximum[sign], cap), floor), HUGE)


@inner
def _largest(peaks: Halves, rank: int) -> float:
    """The peak that `rank` others pass, found bit by bit."""
    found, bit = 0, 1 << 15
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


@inner
def widen(limits: Limits, factor: float) -> None:
    """Rescale the past, for a series whose noise has changed by a factor."""
    for sign in range(SIGNS):
        if sign == STILLNESS:  # It has no units.
            continue
        for i in range(HOURS):
            size = min(factor * unpack_size(limits.peaks[sign, i]), HUGE)
            limits.peaks[sign, i] = pack_size(size)
        for sizes in (limits.limit, limits.median, limits.maximum, limits.top):
            sizes[sign] = min(factor * sizes[sign], HUGE)


@inner
def start_anew(limits: Limits, peak: float, hours: int) -> None:
    """Forget the past, and take it for so many hours in which the errors had one peak."""
    for sign in range(SIGNS):
        limits.count[sign] = limits.limit[sign] = limits.maximum[sign] = limits.median[sign] = 0.0
        limits.peak[sign] = limits.highest[sign] = limits.top[sign] = 0.0
    for sign in range(SEASONAL_ERROR + 1 if hours else 0):
        for hour in range(min(hours, HOURS)):
            limits.peaks[sign, hour] = pack_size(peak)
        limits.count[sign], limits.maximum[sign] = hours, peak
        set_limit(limits, sign)
