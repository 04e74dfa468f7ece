"""What the experts remember of a series' values."""

from typing import Annotated

from growcast.model.arrays import Floats
from growcast.model.compiled import inner
from growcast.model.default.forecast.ceiling import Ceiling, ceiling_of
from growcast.model.default.numerics import HUGE, TINY, clip, fill, median, push, span, track_size

MEAN_RATE = 0.01
_MEAN_LIMIT = 30.0
"""The mean stays within so many scales of the median, so that it follows a large shift."""
_SCALE_RATE = 0.01
_SCALE_SPANS = 300.0
"""The scale is at most so many spans of the window, so that it soon forgets a wild time."""
_OUTGROWN_SPANS = 100.0
_RANGE_RATE = 0.0003
_MARGIN = 0.05
"""A value is learned whole up to this part of the range beyond it."""
_SAME = 0.2
"""Two outliers are much the same if they differ by less than this part of their excess."""
_HOLD_RATE = 0.15
_HOLDS = 0.3


class History:
    window: Annotated[Floats, 15]
    """The last values, newest first."""
    median: float
    mean: float
    scale: float
    """The usual size of a change, among the steps that bring one."""
    low: float
    """With `high`, the range of the winsorized values. It closes in slowly."""
    high: float
    outlier: float
    """The last value that was winsorized."""
    holding: float
    """From -1 to 1: whether a change tends to be followed by the very same value."""
    error: float
    """That of the last forecast."""
    ceiling: Ceiling
    signed: float
    """1 once a value has been negative."""


@inner
def begin_history(history: History, lags: Floats, value: float) -> None:
    history.median = history.mean = history.low = history.high = history.outlier = value
    history.scale = TINY
    history.signed = value < 0
    fill(history.window, value)
    fill(lags, value)


@inner
def winsorize(history: History, value: float) -> float:
    """The part of a value to learn from.

    Far outside the range it counts only as far as the one before it went, unless the last such
    outlier was much the same.
    """
    margin, last = _MARGIN * (history.high - history.low), history.window[0]
    winsorized = clip(value, min(history.low - margin, last), max(history.high + margin, last))
    if winsorized == value or abs(value - history.outlier) < _SAME * abs(value - winsorized):
        return value
    history.outlier = value
    return winsorized


@inner
def remember(history: History, lags: Floats, value: float, winsorized: float, step: float) -> None:
    change = abs(value - history.window[0])
    if history.window[0] != history.window[1]:
        history.holding += _HOLD_RATE * ((-1.0 if change else 1.0) - history.holding)
    push(history.window, value)
    push(lags, winsorized)
    if change > 0:
        low, high = span(history.window)
        scale = track_size(history.scale, change, max(_SCALE_RATE, 1 / step))
        history.scale = max(min(scale, _SCALE_SPANS * (high - low)), TINY)
    history.median = median(history.window, history.median)
    limit = _MEAN_LIMIT * history.scale
    mean = history.mean + max(MEAN_RATE, 1 / step) * clip(winsorized - history.mean, -limit, limit)
    history.mean = clip(mean, history.median - limit, history.median + limit)
    history.low = min(winsorized, history.low + _RANGE_RATE * (winsorized - history.low))
    history.high = max(winsorized, history.high + _RANGE_RATE * (winsorized - history.high))
    history.signed = max(history.signed, value < 0)


@inner
def moves_in_stairs(history: History) -> bool:
    """Whether it is a gauge that holds each new value, such as a count of replicas."""
    return history.holding > _HOLDS


@inner
def outgrown(history: History) -> bool:
    """Whether scale or range come from values nothing like those of the window."""
    low, high = span(history.window)
    return max(history.scale, history.high - history.low) > _OUTGROWN_SPANS * (high - low) > 0


@inner
def bounds_of(history: History) -> tuple[float, float]:
    """Its floor and its ceiling. A series that has never been negative is not forecast to be."""
    return -HUGE if history.signed else 0.0, ceiling_of(history.ceiling)


@inner
def within_range(history: History, forecast: float, ahead: int) -> float:
    """Keep a forecast near the range seen, with room for a trend to go on."""
    width = history.high - history.low
    margin = min(ahead * history.scale, width)
    low, high = min(history.low, history.window[0]), max(history.high, history.window[0])
    floor, ceiling = bounds_of(history)
    return clip(forecast, max(low - margin, floor), min(high + margin, ceiling))
