"""Errors that are large for a series, though perhaps too small or too familiar for an incident.

Alone that means nothing. When it befalls several metrics at once, it bears out an incident of one.
"""

import math

from growcast.model.compiled import inner
from growcast.model.default.numerics import HUGE, TINY
from growcast.model.default.time.calendar import DAY, HOUR, MINUTE
from growcast.model.default.time.clock import Clock

_QUANTILE, _RATE = 0.9, 0.2
"""The usual peak is one that nine hours in ten stay under. It can double within four hours."""
_LEAST_STEPS = 12
"""An hour of a slow series is as long as this many values, so that its peak is a peak."""
_MOST = 1000.0


class Disturbance:
    usual: float
    """The usual hourly peak of the errors."""
    hours: float
    steps: float
    peak: float
    """How many hours there have been, and the values and the largest error in the present one."""
    last: float
    before: float
    """The last two errors, over the usual peak."""
    minute: float
    told: float
    """The largest result in the present minute."""


@inner
def disturbance_of(state: Disturbance, clock: Clock, error: float) -> float:
    """The mean of the last three errors over the usual peak, which spans a spike and its return.

    It is 0 in the first day, and where the same minute has had a larger one.
    """
    error = min(abs(error), HUGE)
    known = state.hours >= DAY / HOUR and state.usual > TINY
    ratio = min(error, _MOST * state.usual) / state.usual if known else 0.0
    mean = (ratio + state.last + state.before) / 3
    state.last, state.before = ratio, state.last
    _learn(state, clock, error)
    minute = math.floor(clock.time / MINUTE)
    if minute == state.minute and mean <= state.told:
        return 0.0
    state.minute, state.told = minute, mean
    return mean


@inner
def _learn(state: Disturbance, clock: Clock, error: float) -> None:
    state.peak, state.steps = max(state.peak, error), state.steps + 1
    if state.steps < _LEAST_STEPS or state.steps * clock.step < HOUR:
        return
    state.hours += 1
    rate = max(_RATE, 1 / state.hours)
    if state.peak <= state.usual:
        state.usual *= math.exp(-rate * (1 - _QUANTILE))
    else:
        state.usual = min(state.usual * math.exp(rate * _QUANTILE) or HUGE, state.peak)
    state.peak = state.steps = 0.0
