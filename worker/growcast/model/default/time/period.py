"""The search for a strong period that is not the calendar's.

The series is kept as a window of means. When the window is full it is searched, and then halved by
merging neighbours, so that each search reaches twice as far as the last. After the longest, the
window starts again with single values.

The measure is YIN's (de Cheveigné and Kawahara, 2002): the mean squared difference at a lag, over
its average at all shorter lags. It is near 1 for noise, above 1 for a drift, and 0 at a period.
"""

import math
from typing import Annotated

from growcast.model.arrays import Floats, Packed
from growcast.model.compiled import inner
from growcast.model.default.numerics import TINY, clip
from growcast.model.default.time.clock import Clock
from growcast.model.packing import pack, unpack

WINDOW = 192
SEARCH_WORK = 2 * WINDOW
_DOUBLINGS = 7
_LAGS = WINDOW // 2
_LONGEST = WINDOW // 3
"""A period must have been seen three times."""
_SHORTEST = 5
_STRONG = 0.4
_NEARLY = 0.1
"""The shortest lag that measures within this of the best is the period; the rest are multiples."""


class Search:
    start: float
    """The clock's time at the start of the window."""
    step: float
    doublings: float
    """Each mean is over 2 to the power of this many steps."""
    found: float
    """The first period since the window started, in steps. Its multiples are no news."""
    filled: float
    origin: float
    """Taken off every value, so that a large level costs no digits."""
    total: float
    count: float
    """Of the values in the mean that is being taken."""
    means: Annotated[Packed, WINDOW]


@inner
def search(state: Search, clock: Clock, value: float, work: Floats) -> float:
    """Take in a value. Return a period in steps if a search is due and finds one, or else 0."""
    width = float(1 << int(state.doublings))
    at = math.floor(((clock.time - state.start) / max(state.step, 1.0) + 0.5) / width)
    steady = abs(clock.step - state.step) < 0.25 * clock.step
    if not (steady and 0 <= at < state.filled + _LONGEST):
        _restart(state, clock, value)
        return 0.0
    period = 0.0
    if at > state.filled:
        for i in range(int(state.filled), min(at, WINDOW)):
            state.means[i] = pack(state.total / state.count)
        state.filled, state.total, state.count = at, 0.0, 0.0
    if at >= WINDOW:
        period = width * _period(state.means, work, 2 if width == 1 else _SHORTEST)
        times = period / max(state.found, 1.0)
        if state.found and times > 1.5 and abs(times - round(times)) < _NEARLY:
            period = 0.0
        state.found = state.found or period
        period *= state.step / clock.step
        if state.doublings == _DOUBLINGS:
            _restart(state, clock, value)
            return period
        for i in range(WINDOW // 2):
            state.means[i] = pack((unpack(state.means[2 * i]) + unpack(state.means[2 * i + 1])) / 2)
        state.filled, state.doublings = WINDOW // 2, state.doublings + 1
    state.total += value - state.origin
    state.count += 1
    return period


@inner
def _restart(state: Search, clock: Clock, value: float) -> None:
    state.start, state.step, state.origin = clock.time, clock.step, value
    state.doublings = state.found = state.filled = state.total = 0.0
    state.count = 1.0


@inner
def _period(means: Packed, work: Floats, shortest: int) -> float:
    """In means, or 0. If the values show none, a slower wave may hide it, so try their changes."""
    values, distances, largest = work[:WINDOW], work[WINDOW:][:_LAGS], TINY
    for i in range(WINDOW):
        values[i] = unpack(means[i])
        largest = max(largest, abs(values[i]))
    for i in range(WINDOW):
        values[i] /= largest
    for _ in range(2):
        _measure(values, distances)
        lag = _first_dip(distances)
        if lag >= shortest:
            return _refined(distances, lag)
        for i in range(len(values) - 1):
            values[i] = values[i + 1] - values[i]
        values = values[:-1]
    return 0.0


@inner
def _measure(values: Floats, distances: Floats) -> None:
    """The variance of the differences at each lag, which a steady trend does not add to."""
    for lag in range(len(distances)):
        total = squares = 0.0
        for i in range(lag, len(values)):
            difference = values[i] - values[i - lag]
            total += difference
            squares += difference * difference
        count = len(values) - lag
        distances[lag] = max(squares - total * total / count, 0.0) / count + 1e-12


@inner
def _first_dip(distances: Floats) -> int:
    best, found, total = _STRONG + _NEARLY, 0, distances[1]
    for lag in range(2, _LONGEST + 1):
        total += distances[lag]
        measure = distances[lag] * lag / total
        if measure < best - _NEARLY and distances[lag - 1] > distances[lag] <= distances[lag + 1]:
            best, found = measure, lag
    return found


@inner
def _refined(distances: Floats, lag: int) -> float:
    """To a fraction of a lag, by a parabola through the dip at each multiple in turn."""
    period = float(lag)
    for multiple in range(1, len(distances) // lag + 1):
        if abs(period - lag) > 1:
            return float(lag)
        if multiple * period >= len(distances) - 3:
            break
        at = round(multiple * period)
        if multiple > 1 and min(distances[at - 1], distances[at + 1]) < distances[at]:
            at += 1 if distances[at + 1] < distances[at - 1] else -1
        before, after = distances[at - 1] - distances[at], distances[at + 1] - distances[at]
        period = (
            at + clip((before - after) / max(2 * (before + after), TINY), -0.5, 0.5)
        ) / multiple
    return period
