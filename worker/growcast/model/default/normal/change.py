"""A change that lasts becomes the new normal. The old one is remembered, in case it comes back."""

import math

from growcast.model.compiled import inner
from growcast.model.default.normal.baseline import (
    Baseline,
    Frame,
    Range,
    copy_frame,
    move_frame,
    outside,
    value_of,
)
from growcast.model.default.numerics import HUGE, TINY, clip
from growcast.model.default.time.calendar import DAY, WEEK
from growcast.model.default.time.clock import Clock
from growcast.model.detector_constants import ACCEPT_AFTER, ACCEPT_STEPS, NEW_SERIES, PRECISION


class Fit:
    """Moments, in trouble, of the usual shape x and the value y."""

    unit: float
    """That of the second moments, in the frame's, so that they neither overflow nor vanish."""
    weight: float
    x: float
    y: float
    xx: float
    xy: float
    yy: float
    """Their variances and covariance."""
    factor: float
    error: float
    """The mean noise factor, and the mean size of an error in units, over its factor."""


class Change:
    fit: Fit
    other: Frame
    """The normal before the change; or after it, while the series is back at the one before."""
    end: float
    """The clock's time until which `other` is remembered, or 0."""
    start: float
    """Its time when the change began."""
    noise: float
    """The mean of the errors since, over the usual one."""
    returned: float
    """The clock's time at which the series went back to the normal before, or 0."""


@inner
def is_on_trial(change: Change, clock: Clock) -> bool:
    """Whether a change may yet prove to be an outage or a weekend."""
    trial = max(2 * DAY, 2 * ACCEPT_STEPS * clock.step)
    return change.end > 0 and clock.time < change.start + trial and not change.returned


@inner
def fit_trouble(
    fit: Fit, frame: Frame, shape: float, value: float, error: float, factor: float
) -> None:
    if not fit.weight:
        fit.unit = clip(max(abs(shape), abs(value - frame.level) / frame.unit, error), TINY, HUGE)
    fit.weight += 1
    rate, x, y = 1 / fit.weight, shape - fit.x, value - fit.y
    fit.x, fit.y = fit.x + rate * x, fit.y + rate * y
    x = clip(x / fit.unit, -1 / PRECISION, 1 / PRECISION)
    y = clip(y / fit.unit / frame.unit, -1 / PRECISION, 1 / PRECISION)
    fit.xx = (1 - rate) * (fit.xx + rate * x * x)
    fit.xy = (1 - rate) * (fit.xy + rate * x * y)
    fit.yy = (1 - rate) * (fit.yy + rate * y * y)
    fit.factor += rate * (factor - fit.factor)
    fit.error += rate * (min(error / factor, HUGE) - fit.error)


@inner
def _scatter(fit: Fit) -> float:
    """The deviation of the values from the fitted line, in the same terms as `Fit.error`."""
    left = max(fit.yy - fit.xy * fit.xy / max(fit.xx, TINY), 0.0)
    return math.sqrt(left * fit.weight / (fit.weight - 2)) * fit.unit / fit.factor


@inner
def accept(change: Change, baseline: Baseline, clock: Clock, start: float, noise: float) -> bool:
    """Move the frame to where the trouble that began at `start` has been.

    Return whether its noise, which was `noise` units, has outgrown all that was learned.
    """
    fit, frame, before = change.fit, baseline.frame, change.other
    if not change.end or change.returned:
        copy_frame(before, frame)
        change.start = start
    change.returned = 0.0
    change.end = clock.time + max(WEEK, 2 * ACCEPT_STEPS * clock.step)

    # Forecasts that have yet to learn the change miss by more than its noise.
    fit.error = min(fit.error, _scatter(fit))

    # A ridge regression. Where the shape has moved little beside the noise, a change is taken to
    # multiply the series as far as the noise bears that out, which in counts grows by the root.
    growth = fit.error / max(noise, TINY)
    borne_out = min(growth * frame.unit / before.unit, NEW_SERIES) ** 2
    ratio = fit.y / (value_of(before, fit.x) or TINY)
    gain = before.gain * clip(ratio, min(borne_out, 1.0), max(borne_out, 1.0))
    scatter = 2 * min(noise * before.unit, fit.error * frame.unit) / before.gain / fit.unit
    ridge = clip(scatter, PRECISION, 1 / PRECISION) ** 2
    gain += (fit.xy * frame.unit - gain * fit.xx) / (fit.xx + ridge)
    gain = min(gain, HUGE) if gain * NEW_SERIES > before.gain else 0.0
    move_frame(baseline, clip(fit.y - gain * fit.x, -HUGE, HUGE), gain, clock.time - start)
    if 1 < growth < NEW_SERIES:
        frame.unit = min(frame.unit * growth, HUGE)
    change.noise = 1.0
    return growth >= NEW_SERIES


@inner
def follow_return(
    change: Change,
    baseline: Baseline,
    clock: Clock,
    shapes: Range,
    value: float,
    tolerance: float,
    patience: float,
) -> bool:
    """Swap the frames if a value is normal only in the other, and say so. `tolerance` is in units.

    A return is a change like any other: until it has lasted `patience`, the series may go back. But
    one that had gone dead is over that as soon as it moves as it used to.
    """
    frame, other = baseline.frame, change.other
    patience = patience if other.gain else min(patience, ACCEPT_STEPS * clock.step)
    here, there = abs(outside(frame, shapes, value)), abs(outside(other, shapes, value))
    if change.returned and clock.time - change.returned >= patience:
        change.end = change.returned = 0.0
    if not change.end or here <= tolerance * frame.unit:
        return False
    if there > here / 2 or (there > tolerance * other.unit and not change.returned):
        return False
    level, gain, unit = other.level, other.gain, other.unit
    copy_frame(other, frame)
    move_frame(baseline, level, gain, clock.time - change.start)
    frame.unit = unit
    change.returned = 0.0 if change.returned else clock.time
    return True


@inner
def follow_noise(change: Change, frame: Frame, clock: Clock, size: float) -> None:
    """Narrow the unit again if the noise of a change dies down. `size` is in usual errors."""
    rate = min(clock.step / ACCEPT_AFTER, 1 / ACCEPT_STEPS)
    change.noise += rate * (min(size, NEW_SERIES) - change.noise)
    if change.noise < 0.5 and frame.unit > change.other.unit:
        frame.unit, change.noise = max(frame.unit / 2, change.other.unit), 2 * change.noise
