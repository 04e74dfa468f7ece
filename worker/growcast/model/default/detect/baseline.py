"""What is normal now: a slow level, plus the profile of the day and that of the week."""

from typing import Annotated, NamedTuple

from growcast.model.arrays import Cells, Floats
from growcast.model.compiled import inner
from growcast.model.default.detect.slots import (
    GRADUAL,
    Profile,
    Slot,
    cell,
    move_on,
    observe,
    rescale,
)
from growcast.model.default.numerics import HUGE, clip
from growcast.model.default.time.calendar import DAY, HOUR, MINUTE, weekday_of
from growcast.model.default.time.clock import Clock, phase

DAY_CELLS, WEEK_CELLS = 288, 168
_CELLS_AN_HOUR = 12
_DAY_RATE, _WEEK_RATE = 0.25, 0.4
_DAY_RECURRENCES, _WEEK_RECURRENCES = 3, 2
"""Three days, so that two days off do not become the day's pattern."""
_LEVEL_MEMORY = 12 * HOUR
"""Long enough for a leak to outrun the level."""
_FIT_MEMORY = 2 * HOUR
_RECENT_RATE = 0.1


class Frame:
    """How the profiles map to values: `level + gain * shape`."""

    level: float
    gain: float


class Baseline:
    frame: Frame
    recent: float
    """How far above the baseline the last few ordinary values were."""
    day: Slot
    week: Slot
    shape: float
    """The day's profile in this slot; with `low` and `high`, in it and its neighbours."""
    low: float
    high: float
    offsets: Annotated[Floats, 3]
    """The week's profile less the day's, in the last slot, this one and the next."""
    week_known: float
    week_gain: float
    """By how much the offsets have lately brought the baseline closer to the values."""
    day_means: Annotated[Cells, DAY_CELLS]
    week_means: Annotated[Cells, WEEK_CELLS]


class Normal(NamedTuple):
    """The best guess, and the range that allows for early or late edges and for either profile."""

    usual: float
    low: float
    high: float


@inner
def _day(baseline: Baseline, clock: Clock) -> Profile:
    rate = max(_DAY_RATE, DAY / (clock.age + DAY))
    return Profile(baseline.day_means[:], 5.0 * MINUTE, rate, _DAY_RECURRENCES)


@inner
def _week(baseline: Baseline) -> Profile:
    return Profile(baseline.week_means[:], float(HOUR), _WEEK_RATE, _WEEK_RECURRENCES)


@inner
def follow_clock(baseline: Baseline, clock: Clock, tolerance: float) -> None:
    """Learn the slots that are over, and look up the present ones. `tolerance` is in shapes."""
    day, week = _day(baseline, clock), _week(baseline)
    if move_on(day, baseline.day, phase(clock, clock.local), clock.step, tolerance):
        first, cells = baseline.day.first, baseline.day.cells
        baseline.shape = baseline.low = baseline.high = cell(day, first) if cells else 0.0
        for neighbour in (cell(day, first - 1), cell(day, first + 1)):
            if neighbour and cells == 1:
                baseline.low = min(baseline.low, neighbour)
                baseline.high = max(baseline.high, neighbour)

    following = baseline.week.first + baseline.week.cells
    if move_on(week, baseline.week, phase(clock, clock.weekly), clock.step, tolerance):
        first, cells, offsets = baseline.week.first, baseline.week.cells, baseline.offsets
        # An offset is taken before the day's cells under it learn, and is then kept.
        for i in range(3):
            kept = first == following and i < 2
            offsets[i] = (
                offsets[i + 1] if kept else _offset(day, week, first + (i - 1) * cells, cells)
            )
        baseline.week_known = not cells or cell(week, first) != 0


@inner
def _offset(day: Profile, week: Profile, first: float, cells: float) -> float:
    if not (cells and cell(week, first)):
        return 0.0
    count, mean = min(int(cells) * _CELLS_AN_HOUR, DAY_CELLS), 0.0
    for i in range(count):
        mean += cell(day, first * _CELLS_AN_HOUR + i)
    return cell(week, first) - mean / count


@inner
def knows_day(baseline: Baseline) -> bool:
    """Whether this time of day has been seen, or the step is too long for that to matter."""
    return baseline.shape != 0 or not baseline.day.cells


@inner
def knows_weekday(baseline: Baseline, clock: Clock) -> bool:
    """Whether this kind of day has been seen: any working day stands for the others."""
    return baseline.week_known > 0 or (clock.age > 3 * DAY and not is_weekend(clock))


@inner
def is_weekend(clock: Clock) -> bool:
    return weekday_of(clock.weekly) >= 5


@inner
def usual_shape(baseline: Baseline) -> float:
    return baseline.shape + (baseline.offsets[1] if baseline.week_gain > 0 else 0.0)


@inner
def normal_in(frame: Frame, baseline: Baseline, clock: Clock) -> Normal:
    before, offset, after = baseline.offsets[0], baseline.offsets[1], baseline.offsets[2]
    if clock.step >= HOUR:
        before = after = offset
    return Normal(
        _value(frame, usual_shape(baseline)),
        _value(frame, baseline.low + min(0.0, before, offset, after)),
        _value(frame, baseline.high + max(0.0, before, offset, after)),
    )


@inner
def _value(frame: Frame, shape: float) -> float:
    return clip(frame.level + frame.gain * shape, -HUGE, HUGE)


@inner
def outside(normal: Normal, value: float) -> float:
    """How far above the normal range a value is; negative below it."""
    return value - clip(value, normal.low, normal.high)


@inner
def observe_shape(
    baseline: Baseline, frame: Frame, clock: Clock, value: float, trouble: int
) -> None:
    """Add a value to the present slots.

    The day's profile is that of a working day. A first weekend is taken as it comes, even suddenly.
    """
    if frame.gain and not clock.holiday:
        shape = (value - frame.level) / frame.gain
        if not (is_weekend(clock) and knows_day(baseline)):
            observe(baseline.day, shape, trouble)
        observe(baseline.week, shape, min(trouble, GRADUAL) if is_weekend(clock) else trouble)


@inner
def learn_level(
    baseline: Baseline, clock: Clock, value: float, reach: float, spread: float
) -> None:
    """Learn from an ordinary value. A quiet time of day says more of the level than a noisy one."""
    frame = baseline.frame
    residual = value - _value(frame, usual_shape(baseline))
    daily = value - _value(frame, baseline.shape)
    weekly = value - _value(frame, baseline.shape + baseline.offsets[1])
    rate = min(clock.step / _FIT_MEMORY, 0.2)
    baseline.week_gain += rate * (abs(daily) - abs(weekly) - baseline.week_gain)
    if not knows_day(baseline):
        baseline.recent += _RECENT_RATE * (residual - baseline.recent)
        return
    # At an edge of the profile, a value on either side of it is in order.
    most = abs(outside(normal_in(frame, baseline, clock), value)) + reach
    baseline.recent += _RECENT_RATE * (clip(residual, -most, most) - baseline.recent)
    rate = min(clock.step / _LEVEL_MEMORY / max(spread * spread, 0.2), 0.05)
    step = rate * clip(daily if abs(daily) < abs(weekly) else weekly, -reach, reach)
    if not baseline.day.cells and clock.age < clock.step / rate:
        # Without a profile, nothing else makes up for an odd first value.
        step = residual * clock.step / (clock.age + clock.step)
    frame.level = clip(frame.level + step, -HUGE, HUGE)


@inner
def absorb_gain(baseline: Baseline, clock: Clock) -> None:
    """Move the gain into the profiles. At a gain of 0 they start anew."""
    gain, baseline.frame.gain = baseline.frame.gain, 1.0
    rescale(_day(baseline, clock), gain)
    rescale(_week(baseline), gain)
    baseline.day.count = baseline.week.count = 0.0
    baseline.day.cells = baseline.week.cells = -1.0  # No such slot, so both are looked up again.


@inner
def forget_day(baseline: Baseline, clock: Clock) -> None:
    rescale(_day(baseline, clock), 0.0)
    baseline.day.count, baseline.day.cells = 0.0, -1.0
