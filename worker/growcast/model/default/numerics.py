"""Small numerical tools."""

import math

from growcast.model.arrays import Floats
from growcast.model.compiled import inner

HUGE = 1e300
"""Larger values are learned as this, which leaves room to add and subtract them."""
TINY = 1e-290
"""The floor of every size, so that it can divide."""
LARGEST_WHOLE = 2.0**53
"""Up to this a float holds every whole number. As a time it is later than any value's."""

_SIZE_CAP = 10.0


@inner
def clip(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


@inner
def track_size(size: float, seen: float, rate: float) -> float:
    """A running mean of magnitudes that no single one can blow up. The first is taken whole."""
    if size > TINY:
        seen = size + rate * (min(seen, _SIZE_CAP * size) - size)
    return clip(seen, TINY, HUGE)


@inner
def push(window: Floats, value: float) -> None:
    """Put a value first and drop the last."""
    for i in range(len(window)):
        window[i], value = value, window[i]


@inner
def fill(window: Floats, value: float) -> None:
    for i in range(len(window)):
        window[i] = value


@inner
def span(window: Floats) -> tuple[float, float]:
    low = high = window[0]
    for i in range(1, len(window)):
        low, high = min(low, window[i]), max(high, window[i])
    return low, high


@inner
def median(window: Floats, guess: float) -> float:
    """The lower median. It is sought from a guess, which in a sliding window is seldom far off."""
    rank = (len(window) - 1) // 2
    while True:
        below = above = 0
        lower, higher = -math.inf, math.inf
        for value in window:
            below, above = below + (value < guess), above + (value > guess)
            lower = max(lower, value if value < guess else lower)
            higher = min(higher, value if value > guess else higher)
        if below <= rank < len(window) - above:
            return guess
        guess = lower if below > rank else higher


@inner
def sort_falling(numbers: Floats) -> None:
    """For a few numbers."""
    for i in range(1, len(numbers)):
        number, place = numbers[i], i
        while place and numbers[place - 1] < number:
            numbers[place] = numbers[place - 1]
            place -= 1
        numbers[place] = number


@inner
def mantissa(number: float) -> float:
    """From 1 to 2. What is divided by it is the same in any units, but for a power of two."""
    return 2 * abs(math.frexp(number)[0]) or 1.0
