"""What is normal for a series, as one model: what it expects of a value, and learns from it."""

from typing import NamedTuple

from growcast.model.compiled import inner
from growcast.model.default.normal.baseline import (
    Baseline,
    Range,
    begin_baseline,
    forget_shape,
    knows,
    learn_day,
    learn_level,
    learn_recent,
    place_of,
    range_at,
    set_day,
    shape_of,
    value_of,
)
from growcast.model.default.normal.change import Change, follow_noise
from growcast.model.default.normal.hours import note
from growcast.model.default.normal.noise import Noise, learn_noise, noise_place
from growcast.model.default.normal.profile import Place, read_factor
from growcast.model.default.numerics import HUGE, TINY, mantissa
from growcast.model.default.time.calendar import DAY
from growcast.model.default.time.clock import Clock, Instant
from growcast.model.detector_constants import DAY_KNOTS, FEW_EVENTS, RUN


class Normal:
    least: float
    """The least value above 0, which in a count is one event. It is 0 once one was negative."""
    events: float
    """Values in a row that were not 0."""
    change: Change
    noise: Noise
    baseline: Baseline


class Expectation(NamedTuple):
    """What is normal at one instant."""

    shapes: Range
    known: bool
    """Whether this time of day has been seen. If not, the last few values stand in."""
    factor: float
    """How noisy this time of day is, beside the others."""
    place: Place
    noise_place: Place


class Sample(NamedTuple):
    """A value as it was judged. All but the value count in the frame's unit."""

    value: float
    change: float
    """From the value before."""
    error: float
    """The value less its forecast."""
    departure: float
    """How far above the normal range it is; negative below it."""
    after_gap: bool
    stray: bool
    """Whether a count that is usually 0 has counted one or two, and not for long."""


@inner
def begin_normal(normal: Normal, clock: Clock, value: float, change: float) -> None:
    """Start from a series that has had one value so far, and now makes its first change."""
    begin_baseline(normal.baseline, clock, value, mantissa(change))
    normal.least = (value or HUGE) if value >= 0 else 0.0
    normal.noise.count = max(clock.age / clock.step - 1, 0.0)


@inner
def forget_change_if_due(normal: Normal, clock: Clock) -> None:
    change = normal.change
    if change.end and clock.time > change.end:
        change.end = change.returned = 0.0
        if not normal.baseline.frame.gain:
            forget_shape(normal.baseline)


@inner
def expect(normal: Normal, clock: Clock, instant: Instant) -> Expectation:
    baseline, place = normal.baseline, place_of(clock, instant)
    for_noise = noise_place(clock, instant)
    factor = read_factor(normal.noise.factors, for_noise)
    return Expectation(range_at(baseline, place), knows(baseline, place), factor, place, for_noise)


@inner
def is_stray(normal: Normal, expected: Expectation, value: float) -> bool:
    """Note a value, and say what `Sample.stray` is."""
    normal.least = min(normal.least, max(value, 0.0)) if value else normal.least
    normal.events = normal.events + 1 if value else 0.0
    usual = value_of(normal.baseline.frame, expected.shapes.usual)
    few = 0 < value < FEW_EVENTS * normal.least and normal.events < RUN
    return few and 2 * usual < normal.least


@inner
def remember(normal: Normal, clock: Clock, expected: Expectation, sample: Sample) -> None:
    """Keep a value as it was, be it trouble or not. Only what recurs will come to count."""
    baseline = normal.baseline
    if not clock.holiday:
        jump = 0.0 if sample.after_gap else abs(sample.change)
        if clock.step * DAY_KNOTS > DAY:  # Between such rare values, a smooth day leaps too.
            jump = min(jump, abs(sample.error))
        departure = abs(sample.departure)
        shape = expected.shapes.usual if sample.stray else shape_of(baseline.frame, sample.value)
        note(baseline.hours, shape, jump, departure)
    if not expected.known:
        set_day(baseline, expected.place, baseline.last)


@inner
def learn_calm(normal: Normal, clock: Clock, expected: Expectation, sample: Sample) -> None:
    """Learn from a value that is not off, even if an incident has yet to end."""
    if normal.baseline.frame.gain and not sample.stray:
        shape = shape_of(normal.baseline.frame, sample.value)
        learn_recent(normal.baseline, clock, expected.place, shape)


@inner
def learn_ordinary(
    normal: Normal,
    clock: Clock,
    expected: Expectation,
    sample: Sample,
    tolerance: float,
    relearn: float,
) -> None:
    """Learn from a value outside trouble. It counts as at most `tolerance` units off.

    Where the day's profile is `relearn` units off, it takes the value whole.
    """
    baseline, frame = normal.baseline, normal.baseline.frame
    if frame.gain and expected.known and not (sample.stray or clock.holiday):
        shape, scale = shape_of(frame, sample.value), frame.unit / frame.gain
        learn_day(baseline, expected.place, shape, tolerance * scale, relearn * scale)
    learn_level(baseline, clock, sample.departure * frame.unit, tolerance * frame.unit)
    if normal.change.end:
        usual = max(normal.noise.size * expected.factor, TINY)
        follow_noise(normal.change, frame, clock, abs(sample.error) / usual)
    if sample.change or frame.gain:
        learn_noise(normal.noise, clock, expected.noise_place, abs(sample.error))
