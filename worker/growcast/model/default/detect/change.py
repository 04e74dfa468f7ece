"""A change that lasts becomes the new normal. The old one is remembered, in case it comes back."""

from growcast.model.compiled import inner
from growcast.model.default.detect.baseline import (
    Baseline,
    Frame,
    absorb_gain,
    normal_in,
    outside,
    usual_shape,
)
from growcast.model.default.detect.limits import Limits, widen
from growcast.model.default.numerics import HUGE, TINY, clip
from growcast.model.default.time.calendar import DAY, HOUR, WEEK
from growcast.model.default.time.clock import Clock

_FIT_MEMORY = 2 * HOUR
_MOST_GAIN = 100.0
_LEAST_GROWTH = 1.3
"""Noise that has grown by less may not have grown at all."""
_PROBATION = 2 * DAY - HOUR
"""From its start. A change that is over by then, such as a weekend, leaves the profiles alone."""
_MEMORY = WEEK
_LEAST_STEPS = 12
"""Both last at least so many steps."""
_RETURN_STEPS = 5
_REACH = 1e100
"""In the fit's units, so that squares stay finite."""


class Fit:
    """Fading moments of the usual shape, x, and of the value over the old level, y, in trouble."""

    unit: float
    weight: float
    x: float
    y: float
    xx: float
    xy: float
    yy: float
    error: float
    """The size of an error, over the spread at its time of day."""


class Change:
    fit: Fit
    remembered: float
    """1 while `before` is."""
    before: Frame
    mean_before: float
    widening: float
    """The factor by which the limits have been widened since."""
    probation_end: float
    memory_end: float
    returns: float
    """Values in a row that were normal only as it was before."""


@inner
def on_probation(change: Change, clock: Clock) -> bool:
    return change.remembered > 0 and clock.time < change.probation_end


@inner
def observe_trouble(
    change: Change, baseline: Baseline, clock: Clock, value: float, error: float, first: bool
) -> None:
    fit, shape = change.fit, usual_shape(baseline)
    level = change.before.level if change.remembered else baseline.frame.level
    if first:
        fit.weight, fit.unit = 0.0, max(abs(shape), abs(value - level), TINY)
    fit.weight = fit.weight * (1 - min(clock.step / _FIT_MEMORY, 0.25)) + 1
    x, y = (
        clip(shape / fit.unit, -_REACH, _REACH),
        clip((value - level) / fit.unit, -_REACH, _REACH),
    )
    keep, rate = 1 - 1 / fit.weight, 1 / fit.weight
    fit.x, fit.y = keep * fit.x + rate * x, keep * fit.y + rate * y
    fit.xx, fit.xy = keep * fit.xx + rate * x * x, keep * fit.xy + rate * x * y
    fit.yy, fit.error = keep * fit.yy + rate * y * y, keep * fit.error + rate * min(error, HUGE)


@inner
def accept(
    change: Change, baseline: Baseline, limits: Limits, clock: Clock, start: float, size: float
) -> float:
    """Move the baseline to where the trouble has been, and return by how much the noise grew."""
    fit, frame, before = change.fit, baseline.frame, change.before
    if not change.remembered:
        before.level, before.gain, change.widening = frame.level, frame.gain, 1.0
    change.remembered = 1.0
    change.probation_end = max(start + _PROBATION, clock.time + _LEAST_STEPS * clock.step)
    change.memory_end = clock.time + max(_MEMORY, 2 * _LEAST_STEPS * clock.step)
    frame.gain = _best_gain(fit, before)
    frame.level = clip(before.level + fit.unit * (fit.y - frame.gain * fit.x), -HUGE, HUGE)
    growth = fit.error / max(size, TINY)
    if growth < _LEAST_GROWTH:
        return 1.0
    if growth <= _MOST_GAIN:
        change.widening = min(change.widening * growth, HUGE)
        widen(limits, growth)
    return growth


@inner
def _best_gain(fit: Fit, before: Frame) -> float:
    """A change multiplies the series, unless adding to it or a flat line fits twice as well."""
    level = before.level / fit.unit
    ratio = (level + fit.y) / (level + before.gain * fit.x)
    gain = before.gain * ratio if 0 <= ratio <= _MOST_GAIN else before.gain
    gain = gain if gain * _MOST_GAIN > 1 else 0.0
    least = _misfit(fit, gain) / 2
    for other in (before.gain, 0.0):
        if _misfit(fit, other) < least:
            gain, least = other, _misfit(fit, other)
    return gain


@inner
def _misfit(fit: Fit, gain: float) -> float:
    """The variance of y - gain x."""
    return fit.yy - 2 * gain * fit.xy + gain * gain * fit.xx - (fit.y - gain * fit.x) ** 2


@inner
def is_returning(
    change: Change, baseline: Baseline, limits: Limits, clock: Clock, value: float, reach: float
) -> bool:
    """Whether a value is normal as it was before, and not as it is. A few bring that back."""
    if not change.remembered:
        return False
    if clock.time > change.memory_end:
        change.remembered = 0.0
        return False
    old, new = normal_in(change.before, baseline, clock), normal_in(baseline.frame, baseline, clock)
    reach, now_off = reach / change.widening, abs(outside(new, value))
    nearer = 2 * abs(value - old.usual) < abs(value - new.usual)
    if not (nearer and now_off > reach and abs(outside(old, value)) <= max(reach, now_off / 4)):
        change.returns = 0.0
        return False
    change.returns += 1
    if change.returns >= _RETURN_STEPS:
        baseline.frame.level, baseline.frame.gain = change.before.level, change.before.gain
        change.remembered = change.returns = baseline.recent = 0.0
        widen(limits, 1 / change.widening)
    return True


@inner
def settle(change: Change, baseline: Baseline, clock: Clock) -> None:
    """Once the old normal is forgotten, the profiles take on the change."""
    if not change.remembered and baseline.frame.gain != 1:
        absorb_gain(baseline, clock)
