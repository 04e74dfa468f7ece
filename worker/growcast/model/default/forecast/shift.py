"""Following a level shift at once. Left to the weights, it would take about ten steps."""

from growcast.model.arrays import Floats
from growcast.model.compiled import inner
from growcast.model.default.forecast.history import History
from growcast.model.default.numerics import fill

_JUMP = 6.0
"""A shift is more than so many usual errors: about five deviations."""
_RUN = 3
"""It is confirmed by so many values in a row."""
_STEADY = 0.3
"""Those differ from each other by less than this part of it."""
_LASTS = 15
_BURST_RATE = 0.3
_BURSTY = 0.4
"""Shifts are not followed in a series whose last two or so were gone after `_LASTS` steps."""


class Shift:
    run: float
    """How many values in a row point to one."""
    before: float
    after: float
    """The levels on either side of the last one."""
    age: float
    """Steps since then, until it has lasted."""
    bursts: float
    """The running share of those that did not last."""


@inner
def confirms_shift(shift: Shift, history: History, value: float, error: float, size: float) -> bool:
    _review(shift, value)
    window, least = history.window, _JUMP * max(size, history.scale / 2)
    jump, change = value - history.median, abs(value - window[0])
    if not (shift.run and abs(jump) > max(least, change / _STEADY)):
        shift.run = min(change, abs(error)) > least
        return False
    shift.run = (shift.run + 1) % _RUN
    if shift.run:
        return False
    if not shift.age:
        shift.before, shift.after, shift.age = history.median, value, 1.0
    return shift.bursts <= _BURSTY


@inner
def move_history(history: History, lags: Floats, value: float) -> None:
    """Make the recent past look as if it had been at a new level."""
    history.mean += value - history.median
    fill(history.window[1:], value)
    fill(lags, value)


@inner
def _review(shift: Shift, value: float) -> None:
    if shift.age > _LASTS:
        gone = abs(value - shift.before) < abs(value - shift.after)
        shift.bursts += _BURST_RATE * (gone - shift.bursts)
        shift.age = 0.0
    elif shift.age:
        shift.age += 1
