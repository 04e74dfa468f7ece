"""What all leads of a series share: its baselines, and how far it now lies from each."""

import math
from typing import Annotated, NamedTuple

from growcast.model.arrays import Cells, Floats
from growcast.model.compiled import inner, outlined
from growcast.model.default.leads.growth import Growth, learn_growth
from growcast.model.default.leads.lines import Lines, learn_lines
from growcast.model.default.leads.ring import (
    Ring,
    clear,
    read_cycles,
    trimmed_mean,
    width_for,
    write,
)
from growcast.model.default.normal.profile import (
    Place,
    at_knot,
    locate,
    read_factor,
    read_profile,
    teach_factor,
    teach_profile,
)
from growcast.model.default.numerics import TINY, clip, track_size
from growcast.model.default.time.calendar import DAY, HOUR, MINUTE, WEEK, is_holiday, local_time

ZERO, YESTERDAY, THREE_DAYS, FORTNIGHT, WEEKS = range(5)
"""The baselines: nothing, the same time of the last 1, 3 and 14 cycles, and of 6 long ones."""
BASELINES = 5

LAST, MINUTES, AN_HOUR, HOURS, DAYS, NONE = range(6)
"""How long an offset from a baseline remembers. The last one stays at 0."""
_MEMORIES = (
    (0, 1, 1),
    (15 * MINUTE, 1, 15),
    (HOUR, 2, 240),
    (8 * HOUR, 8, 4000),
    (2 * DAY, 48, 10**6),
)
"""Each as a duration, and the fewest and the most steps."""
_OFFSETS = (BASELINES, NONE + 1)

_HUBER = 0.8
"""An offset moves by at most this part of its usual error, and so follows the median."""
FAR = 6.0
"""A value so many times the scatter from an offset may be the start of a new level."""
_OFFSET_SERIES = 1000.0
"""A series so many times its first change from 0 would lose digits in the ring without a base."""
_SCATTER_DAYS = 3.0
_STEP_VOTES = 100.0
"""So many values must come at another step before it is taken for the series' own."""


class Past:
    count: float
    time: float
    age: float
    """Milliseconds of data seen."""
    step: float
    step_votes: float
    low: float
    high: float
    seen: Annotated[Floats, BASELINES]
    """How many values have been held against each baseline."""
    offsets: Annotated[Floats, _OFFSETS]
    errors: Annotated[Floats, _OFFSETS]
    """The usual distance of a value from each baseline plus its offset."""
    away: Annotated[Floats, _OFFSETS]
    """For how many steps the values have been far above that, or, if negative, below."""
    usual: float
    """The fortnight's baseline under the last value, or 0."""
    scatter: float
    """The usual distance from that baseline and its offset over hours."""
    scatter_by_hour: Annotated[Cells, 24]
    """A daily profile of factors on `scatter`."""
    by_minute: Annotated[Cells, 60]
    """What recurs each hour and is too brief for the ring's cells."""
    minute_error: float
    minute_fit: float
    minute_power: float
    """The last two are the moments from which `by_minute` gets its share."""
    lines: Lines
    lines_have_baseline: float
    """1 while the lines are fitted to the distance from the last three days, and not to values."""
    growth: Growth
    ring: Ring


class Baselines(NamedTuple):
    """Those of one instant. NaN where the ring has nothing for it."""

    local: float
    values: tuple[float, float, float, float, float]
    by_minute: float


@outlined
def baselines_at(past: Past, calendar: Floats, time: float, work: Floats) -> Baselines:
    ring = past.ring
    local, weekly = local_time(calendar, time)
    if ring.width <= DAY and is_holiday(calendar, time):
        read_cycles(ring, weekly, float(WEEK), work[:6])
        rest = trimmed_mean(work[:6])
        if not math.isnan(rest):
            return Baselines(local, (0.0, rest, rest, rest, rest), 0.0)
    read_cycles(ring, local, ring.cycle, work[:14])
    yesterday = work[0]
    for i in range(3):
        work[14 + i] = work[i]
    three_days, fortnight = trimmed_mean(work[14:17]), trimmed_mean(work[:14])
    read_cycles(ring, local, ring.long_cycle, work[:6])
    weeks = _or(trimmed_mean(work[:6]), fortnight)
    three_days = _or(three_days, fortnight)
    share = clip(past.minute_fit / max(past.minute_power, TINY), 0.0, 1.0)
    return Baselines(
        local,
        (0.0, _or(yesterday, three_days), three_days, fortnight, weeks),
        share * read_profile(past.by_minute, _minute(local)),
    )


@inner
def scatter_at(past: Past, local: float) -> float:
    return past.scatter * (0.3 + 0.7 * read_factor(past.scatter_by_hour, _hour(past, local)))


@inner
def memory_of(past: Past, offset: int) -> float:
    """In steps."""
    duration, least, most = _MEMORIES[offset]
    return clip(duration / past.step, float(least), float(most))


@inner
def begin(past: Past, time: float, step: float, level: float, value: float) -> None:
    """Start from a past of zeros, at the level that the series was expected to have."""
    past.time, past.step, past.low, past.high = time - step, step, level, level
    past.seen[ZERO] = 1.0
    past.ring.base = level if abs(level) > _OFFSET_SERIES * abs(value - level) else 0.0
    for offset in range(NONE):
        past.offsets[ZERO, offset] = level


@inner
def learn(
    past: Past, calendar: Floats, time: float, step: float, value: float, work: Floats
) -> bool:
    """Take in a value, and say whether it opened a cell of the ring."""
    _follow_step(past, step)
    if past.ring.width != width_for(past.step):
        clear(past.ring, local_time(calendar, time)[0], past.step)
    steps = max(time - past.time, 0.0) / past.step
    past.count, past.time, past.age = past.count + 1, time, past.age + past.step
    past.low, past.high = min(past.low, value), max(past.high, value)

    now = baselines_at(past, calendar, time, work)
    seasonal = not math.isnan(now.values[FORTNIGHT])
    past.usual = now.values[FORTNIGHT] if seasonal else 0.0
    best = FORTNIGHT if seasonal else ZERO
    if seasonal and past.seen[FORTNIGHT] and past.step <= 10 * MINUTE:
        _learn_minute(past, now.local, value - past.usual - past.offsets[FORTNIGHT, AN_HOUR])
    for baseline in range(BASELINES if seasonal else 1):
        distance = value - now.values[baseline] - (now.by_minute if baseline else 0.0)
        if baseline == best:
            _learn_scatter(past, now.local, abs(distance - past.offsets[best, HOURS]))
        _learn_offsets(past, baseline, steps, distance)
    if seasonal != past.lines_have_baseline:
        past.lines.count, past.lines_have_baseline = 0.0, seasonal
    learn_lines(past.lines, steps, value - now.values[THREE_DAYS] if seasonal else value)

    opened = write(past.ring, now.local, past.step, value)
    if opened:
        learn_growth(past.growth, past.ring, work)
        _centre(past.by_minute)
    return opened


@inner
def _follow_step(past: Past, step: float) -> None:
    """The time to the next value is longer before a weekend, and at first only a guess."""
    alike = past.step < 1.2 * step and step < 1.2 * past.step
    past.step_votes = min(past.step_votes + (1 if alike else -1), _STEP_VOTES)
    if past.step_votes < 0:
        past.step, past.step_votes = step, 0.0


@inner
def _learn_offsets(past: Past, baseline: int, steps: float, distance: float) -> None:
    past.seen[baseline] += 1
    offsets, errors, away = past.offsets[baseline], past.errors[baseline], past.away[baseline]
    newest, far = 1 / past.seen[baseline], FAR * past.scatter
    for i in range(NONE + 1):
        error = distance - offsets[i]
        away[i] = max(away[i], 0) + 1 if error > far else min(away[i], 0) - 1 if error < -far else 0
        if i < NONE:
            rate = clip(max(steps, 1.0) / memory_of(past, i), newest, 1.0)
            errors[i] = track_size(errors[i], abs(error), max(min(rate, 0.1), newest))
            most = _HUBER * max(errors[i], past.scatter / 10)
            offsets[i] = offsets[i] + rate * clip(error, -most, most) if rate < 1 else distance


@inner
def _learn_scatter(past: Past, local: float, distance: float) -> None:
    steps = max(_SCATTER_DAYS * DAY / past.step, 50.0)
    past.scatter = track_size(past.scatter, distance, 1 / min(past.count, steps))
    if past.age > DAY:
        teach_factor(past.scatter_by_hour, _hour(past, local), distance / past.scatter, 0.1)


@inner
def _learn_minute(past: Past, local: float, residual: float) -> None:
    """The profile gets the share that a regression gives it, so that noise in it does no harm."""
    minute, values = _minute(local), past.seen[FORTNIGHT] + 1
    rate = 1 / min(values, _SCATTER_DAYS * DAY / past.step)
    past.minute_error = size = track_size(past.minute_error, abs(residual), rate)
    profile = clip(read_profile(past.by_minute, minute) / size, -1e6, 1e6)
    seen = profile + clip(residual / size - profile, -3.0, 3.0)
    past.minute_fit += rate * (seen * profile - past.minute_fit)
    past.minute_power += rate * (profile * profile - past.minute_power)
    hours = 1 + values * past.step / HOUR
    rate = min(past.step / MINUTE, 1.0) / min(hours, 50.0)
    teach_profile(past.by_minute, minute, (seen - profile) * size, rate)


@inner
def _centre(profile: Cells) -> None:
    """Keep the minutes that have values at a mean of 0, or a trend's lag would pile up in them."""
    total = count = 0.0
    for minute in range(len(profile)):
        value = read_profile(profile, at_knot(minute))
        total, count = total + value, count + (value != 0)
    for minute in range(len(profile)):
        if profile[minute]:
            teach_profile(profile, at_knot(minute), -total / count, 1.0)


@inner
def _minute(local: float) -> Place:
    return at_knot(math.floor(local / MINUTE) % 60)


@inner
def _hour(past: Past, local: float) -> Place:
    return locate(len(past.scatter_by_hour), DAY, local, past.step)


@inner
def _or(value: float, otherwise: float) -> float:
    return otherwise if math.isnan(value) else value
