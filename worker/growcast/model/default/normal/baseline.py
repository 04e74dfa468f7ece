"""The range that is normal now: a slow level, the profile of the day, and the last weeks.

The day and each of the last weeks have a vote on this hour's mean, and the middle votes give its
range. So what most weeks have is expected, what one week had is not, and no weekday is special.
"""

import math
from typing import Annotated, NamedTuple

from growcast.model.arrays import Cells, Floats
from growcast.model.compiled import inner, outlined
from growcast.model.default.normal.hours import (
    KEPT,
    Hours,
    earlier_means,
    move_to,
    note_constant,
    recurring,
    rescale,
    second_departure,
)
from growcast.model.default.normal.profile import Place, locate, read_profile, teach_profile
from growcast.model.default.numerics import HUGE, TINY, clip, median, push, sort_falling
from growcast.model.default.time.calendar import DAY, HOUR, WEEK
from growcast.model.default.time.clock import Clock, Instant, now
from growcast.model.detector_constants import (
    DAY_KNOTS,
    DAY_RATE,
    DAYS,
    EDGE,
    LEVEL_MEMORY,
    LEVEL_RATE,
    RUN,
    UNSEEN_DAY,
    WEEKS,
)
from growcast.model.packing import cell_value, set_cell_value


class Frame:
    """What is learned has no units: a value is `level + gain * shape`, and sizes are in `unit`."""

    level: float
    gain: float
    unit: float


class Range(NamedTuple):
    """Of shapes. `usual` is the best guess within it."""

    low: float
    usual: float
    high: float


class Baseline:
    frame: Frame
    age: float
    """The milliseconds of data that it has learned."""
    recent: Annotated[Floats, RUN]
    last: float
    """The last calm shapes, and their mean without spikes, for a time of day that is new."""
    smooth: float
    lowest: float
    highest: float
    """In the first week: the mean shape of about the last hour, and the range of that."""
    rise: float
    """How far the level has moved in about the last week."""
    below: float
    offset: float
    above: float
    """What the week adds to the day in this hour, as a `Range`."""
    jump: float
    departure: float
    """Those that recur in this hour: the first with the day or the week, the other with the day."""
    second_departure: float
    """One that has come twice near this hour, as those of an unpunctual job do."""
    hours: Hours
    day: Annotated[Cells, DAY_KNOTS]
    """A knot that has not been seen is 0."""


@inner
def begin_baseline(baseline: Baseline, clock: Clock, value: float, unit: float) -> None:
    """Start from a series that has had one value so far, for however long."""
    baseline.frame.level, baseline.frame.gain, baseline.frame.unit = value, unit, unit
    if clock.age > DAY + clock.step:
        baseline.age = clock.age
        move_to(baseline.hours, now(clock).local + clock.step / 2, clock.step)
        note_constant(baseline.hours, clock.age - clock.step)
        for knot in range(DAY_KNOTS):
            set_cell_value(baseline.day, knot, TINY)


@inner
def hour_of(baseline: Baseline, clock: Clock, time: float) -> int:
    """Values fall midway between the hours' edges, so that jitter moves none across."""
    return math.floor((time + clock.step / 2) / baseline.hours.width)


@inner
def follow_clock(baseline: Baseline, clock: Clock, instant: Instant, work: Floats) -> bool:
    """If a new hour has begun, look up what the last weeks say of it, and say so."""
    hours, frame = baseline.hours, baseline.frame
    passed = move_to(hours, instant.local + clock.step / 2, clock.step)
    if not passed:
        return False
    if passed == KEPT:  # The weekdays are new again.
        baseline.age = min(baseline.age, DAY + HOUR)
    hour = hour_of(baseline, clock, instant.weekly)
    today = int(hours.number)
    baseline.below, baseline.above = HUGE, -HUGE
    baseline.departure = recurring(hours, hours.departures[:], today, DAY, work)
    slack = int(clock.step < HOUR)  # An hour's mean says nothing of where in it an edge lies.
    for near in range(-slack, slack + 1):
        offsets, misfit = _offsets(baseline, clock, today + near, hour + near, work)
        baseline.departure = max(baseline.departure, min(misfit * frame.gain / frame.unit, HUGE))
        baseline.below = min(baseline.below, offsets.low)
        baseline.above = max(baseline.above, offsets.high)
        if not near:
            baseline.offset = offsets.usual

    baseline.jump = baseline.second_departure = 0.0
    for at, cycle in ((today, DAY), (hour, WEEK)):
        baseline.jump = max(baseline.jump, recurring(hours, hours.jumps[:], at, cycle, work))
        second = second_departure(hours, at, cycle, work)
        baseline.second_departure = max(baseline.second_departure, second)
    return True


@outlined
def _offsets(
    baseline: Baseline, clock: Clock, today: int, hour: int, work: Floats
) -> tuple[Range, float]:
    """What the votes add to the profile in an hour, given as the day and the week take it.

    The other result is how far the profile is from both the days' votes and the weeks'.
    """
    hours, profile, edge, last = baseline.hours, 0.0, 0.0, 0.0
    parts = int(clip(hours.width / clock.step, 1.0, DAY_KNOTS * HOUR / DAY))
    for part in range(parts):
        time = (today + (part + 0.5) / parts) * hours.width - clock.step / 2
        shape = read_profile(baseline.day, locate(DAY_KNOTS, DAY, time, clock.step))
        profile, edge = profile + shape / parts, max(edge, abs(shape - last) * (part > 0))
        last = shape
    days = earlier_means(hours, today, DAY, work[:DAYS])
    work[days] = profile
    low, high = _middle(work[: days + 1])
    daily, misfit = (low + high) / 2, abs(profile - clip(profile, low, high))
    weeks = earlier_means(hours, hour, WEEK, work[:WEEKS])
    if weeks:
        work[weeks] = daily
        low, high = _middle(work[: weeks + 1])
    misfit = min(misfit, abs(profile - clip(profile, low, high)))
    # The profile's mean over an hour with a sharp edge is only roughly right.
    usual, doubt = (low + high) / 2 if weeks > 1 else daily, EDGE * edge
    return Range(low - profile - doubt, usual - profile, high - profile + doubt), misfit


@inner
def _middle(votes: Floats) -> tuple[float, float]:
    sort_falling(votes)
    return votes[len(votes) // 2], votes[(len(votes) - 1) // 2]


@inner
def place_of(clock: Clock, instant: Instant) -> Place:
    return locate(DAY_KNOTS, DAY, instant.local, clock.step)


@inner
def _nearest(place: Place) -> int:
    return place.after if place.share > 0.5 else place.before


@inner
def knows(baseline: Baseline, place: Place) -> bool:
    """Whether this time of day has been seen, or the step is too long for that to matter."""
    return baseline.age > DAY and bool(not place.steps or baseline.day[_nearest(place)])


@inner
def _profile_range(baseline: Baseline, place: Place) -> Range:
    day = baseline.day[:]
    before, after = cell_value(day, place.before), cell_value(day, place.after)
    if place.steps and not (before and after):
        return Range(before + after, before + after, before + after)
    usual = read_profile(day, place)
    if place.steps > 1:  # An edge may lie anywhere between two knots.
        return Range(min(before, after), usual, max(before, after))
    return Range(usual, usual, usual)


@inner
def range_at(baseline: Baseline, place: Place) -> Range:
    if not knows(baseline, place):
        return Range(baseline.last, baseline.last, baseline.last)
    low, usual, high = _profile_range(baseline, place)
    return Range(low + baseline.below, usual + baseline.offset, high + baseline.above)


@inner
def value_of(frame: Frame, shape: float) -> float:
    return clip(frame.level + frame.gain * shape, -HUGE, HUGE)


@inner
def shape_of(frame: Frame, value: float) -> float:
    return clip((value - frame.level) / frame.gain, -HUGE, HUGE) if frame.gain else 0.0


@inner
def outside(frame: Frame, shapes: Range, value: float) -> float:
    """How far above the normal range a value is; negative below it."""
    return value - clip(value, value_of(frame, shapes.low), value_of(frame, shapes.high))


@inner
def copy_frame(frame: Frame, other: Frame) -> None:
    frame.level, frame.gain, frame.unit = other.level, other.gain, other.unit


@inner
def move_frame(baseline: Baseline, level: float, gain: float, duration: float) -> None:
    """The last hours, for so long, keep their values. The earlier ones move with the frame."""
    frame, factor, shift = baseline.frame, 0.0, 0.0
    if gain:
        factor = min(frame.gain / gain, HUGE)
        shift = clip((frame.level - level) / gain, -HUGE, HUGE)
    rescale(baseline.hours, duration, factor, shift)
    frame.level, frame.gain = level, gain


@inner
def unseen(baseline: Baseline) -> float:
    """By how many times today may differ from the days so far. It is 0 after the first week."""
    return UNSEEN_DAY * max(1 - baseline.age / WEEK, 0.0)


@inner
def leeway_of(baseline: Baseline) -> float:
    """How far from normal the level may be, on a weekday that is new or in a series that grows."""
    swing = (baseline.highest - baseline.lowest) * baseline.frame.gain
    return unseen(baseline) * min(swing, HUGE) + abs(baseline.rise)


@inner
def set_day(baseline: Baseline, place: Place, shape: float) -> None:
    if place.steps:
        set_cell_value(baseline.day, _nearest(place), shape or TINY)


@inner
def learn_day(baseline: Baseline, place: Place, shape: float, most: float, far: float) -> None:
    """Move the profile towards a shape that counts as at `most` so far off.

    One that is `far` outside it is taken whole.
    """
    low, usual, high = _profile_range(baseline, place)
    within = clip(shape, low, high)
    if abs(shape - within) > max(far, high - low):
        set_day(baseline, place, shape)
    elif baseline.day[place.before] and baseline.day[place.after]:
        usual = within if high - low > 2 * most else usual  # Either side of an edge is right.
        rate = max(DAY_RATE, DAY / (baseline.age + DAY))
        most = min(most, HUGE)
        teach_profile(baseline.day, place, clip(shape - usual, -most, most), rate)


@inner
def learn_recent(baseline: Baseline, clock: Clock, place: Place, shape: float) -> None:
    push(baseline.recent, shape)
    shape = median(baseline.recent, shape)
    baseline.last += min(2 / max(place.steps, 1.0), 1.0) * (shape - baseline.last)
    if baseline.age < WEEK:
        baseline.smooth += min(clock.step / HOUR, 1.0) * (shape - baseline.smooth)
        baseline.lowest = min(baseline.lowest, baseline.smooth)
        baseline.highest = max(baseline.highest, baseline.smooth)


@inner
def learn_level(baseline: Baseline, clock: Clock, departure: float, tolerance: float) -> None:
    rate = min(clock.step / LEVEL_MEMORY, LEVEL_RATE)
    if baseline.hours.width < DAY:
        tolerance = min(tolerance, baseline.departure * baseline.frame.unit)
    move = rate * clip(departure, -min(tolerance, HUGE), min(tolerance, HUGE))
    baseline.frame.level = clip(baseline.frame.level + move, -HUGE, HUGE)
    baseline.rise = clip(baseline.rise * (1 - rate * LEVEL_MEMORY / WEEK) + move, -HUGE, HUGE)


@inner
def forget_shape(baseline: Baseline) -> None:
    """Start again from the level alone."""
    baseline.frame.gain = baseline.frame.unit
    baseline.age = baseline.last = baseline.smooth = baseline.lowest = baseline.highest = 0.0
    baseline.hours.width = baseline.hours.count = 0.0
    for knot in range(DAY_KNOTS):
        baseline.day[knot] = 0
