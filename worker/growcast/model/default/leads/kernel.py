"""The pass over a batch that follows the one-step kernel, and is compiled only where needed."""

import math
from typing import Any, NamedTuple

from growcast.model.arrays import Floats, Ints
from growcast.model.compiled import inner, kernel
from growcast.model.default.band import Pair, band_around
from growcast.model.default.leads.experts import EXPERTS, ask_experts, hold_to_trend
from growcast.model.default.leads.lead import Lead, combine, expect, keep, score
from growcast.model.default.leads.limit import (
    NEVER,
    Limit,
    find_reached,
    find_side,
    search_cycles,
)
from growcast.model.default.leads.lines import Line, best_line
from growcast.model.default.leads.past import (
    HOURS,
    Past,
    baselines_at,
    begin,
    learn,
    memory_of,
    scatter_at,
)
from growcast.model.default.numerics import HUGE, TINY, clip, fill
from growcast.model.default.outlook import Outlook
from growcast.model.default.time.calendar import local_time
from growcast.model.results import Results
from growcast.model.structs import struct_type

_NEAR_STEPS = 8.0
"""How far ahead the one-step band still makes half of the unit in which errors are measured."""
_YOUNG, _JUNK = 1000, 1e4
"""A past of so few values that scatters so much more than one step's error began with junk."""


class Shared:
    """What all leads use. A `Lead` follows it for each lead time, and then for each anchor."""

    limit: Limit
    past: Past


SHARED, LEAD = struct_type(Shared), struct_type(Lead)
_SHARED_WIDTH, _LEAD_WIDTH = SHARED.itemsize // 8, LEAD.itemsize // 8


class LeadOptions(NamedTuple):
    targets: Floats
    """A row for each forecast: its column, two leads, and how far it lies from one to the other."""
    limit: float
    coverage: float
    normal_quantile: float
    calendar: Floats
    forecasts: Floats
    weights: Floats
    work: Floats
    """The last three are room to work in."""


class _Now(NamedTuple):
    """What all forecasts from one observation start from."""

    line: Line
    noise: float
    """The usual error of one step."""
    young: bool
    """Whether the one-step model has seen little more of the series than this pass."""


@kernel
def look_further(
    rows: tuple[Floats, int],
    batch: tuple[Ints, Ints, Floats],
    given: tuple[Any, Any, Any],
    bands: Floats,
    reached: Floats,
) -> None:
    """Learn a batch in order. A series that has never changed has the row -1.

    It fills in `bands` with a value, a lower and an upper end for each time in the outlook, and
    `reached` with the time of the limit.
    """
    (bodies, start), (body_rows, times, values) = rows, batch
    options, one_step, outlook = LeadOptions(*given[0]), Results(*given[1]), Outlook(*given[2])
    for at in range(len(times)):
        time, value = float(times[at]), clip(values[at], -HUGE, HUGE)
        unchanged = one_step.step[at] == 1 or one_step.lower[at] == value == one_step.upper[at]
        row = bodies[body_rows[at]][start:] if body_rows[at] >= 0 else values[:0]
        if not len(row) or (unchanged and not _shared(row).past.count):
            for side in range(3):
                fill(bands[side, at], value)
            fill(reached[at], time if value == options.limit else math.nan)
            continue
        now = _learn(row, options, time, value, one_step, at)
        soonest = _shared(row).limit.reached
        fill(reached[at], soonest if soonest < NEVER else math.nan)
        for target in options.targets:
            column = int(target[0])
            bands[0, at, column], bands[1, at, column], bands[2, at, column] = _predict(
                _shared(row).past,
                options,
                now,
                (_lead(row, int(target[1])), _lead(row, int(target[2])), target[3]),
                (float(outlook.times[at, column]), outlook.guesses[at, column]),
                (outlook.bounds[at, 0], outlook.bounds[at, 1]),
                column >= outlook.first_step,
            )


@inner
def _shared(row: Floats) -> Shared:
    shared: Shared = row[:_SHARED_WIDTH].view(SHARED)[0]
    return shared


@inner
def _lead(row: Floats, number: int) -> Lead:
    start = _SHARED_WIDTH + number * _LEAD_WIDTH
    lead: Lead = row[start : start + _LEAD_WIDTH].view(LEAD)[0]
    return lead


@inner
def _learn(
    row: Floats, options: LeadOptions, time: float, value: float, one_step: Results, at: int
) -> _Now:
    limit, past, work = _shared(row).limit, _shared(row).past, options.work
    step = one_step.forecast_time[at, 0] - time
    width = one_step.forecast_upper[at, 0] - one_step.forecast_lower[at, 0]
    noise = min(width / (2 * options.normal_quantile), HUGE)
    junk = past.count < _YOUNG and past.scatter > _JUNK * noise > 0
    if junk:
        fill(row[:_SHARED_WIDTH], 0.0)
    fresh = not past.count
    if fresh:
        begin(past, time, step, value if junk else one_step.expected[at], value)
    for number in range((len(row) - _SHARED_WIDTH) // _LEAD_WIDTH):
        lead = _lead(row, number)
        if fresh or not lead.pending.kept or time < past.time - 2 * past.step:
            lead.pending.count, lead.pending.next = 0.0, -HUGE
        score(lead, time, past.step, value, options.coverage, work)
    opened = learn(past, options.calendar, time, step, value, work)

    line = best_line(past.lines)
    if not math.isnan(options.limit):
        if find_side(limit, past, options.limit, value) or opened:
            search_cycles(
                limit, past, local_time(options.calendar, time)[0], min(noise, past.scatter), work
            )
        find_reached(limit, past, line, value)
    return _Now(line, noise, one_step.step[at] < 2 * past.count)


@inner
def _predict(
    past: Past,
    options: LeadOptions,
    now: _Now,
    leads: tuple[Lead, Lead, float],
    outlook: tuple[float, float],
    bounds: Pair,
    in_horizon: bool,
) -> tuple[float, float, float]:
    """A forecast and its band, by weights so far between one lead's and another's."""
    (near, far, part), (due, guess), (low, high) = leads, outlook, bounds
    forecasts, weights = options.forecasts, options.weights
    steps = max((due - past.time) / past.step, 1.0)
    then = baselines_at(past, options.calendar, due, options.work)
    ask_experts(past, then, steps, now.line, guess, now.young, forecasts, options.work)
    trend_error = hold_to_trend(past, steps * past.step, forecasts)
    if in_horizon:
        # The horizon keeps within a width of the range seen; a lead time follows a trend further.
        low = max(low, min(2 * past.low - past.high, guess))
        high = min(high, max(2 * past.high - past.low, guess))
    for i in range(EXPERTS):
        forecasts[i] = clip(forecasts[i], low, high)

    scatter = scatter_at(past, then.local)
    unit = clip(scatter + (now.noise - scatter) / (1 + steps / _NEAR_STEPS), TINY, HUGE)
    if not far.scored:
        # The error grows with the lead, and faster where that is long beside the past.
        wandering = math.sqrt(1 + steps / memory_of(past, HOURS))
        expect(far, math.sqrt(wandering * (1 + steps / past.count)))
    for i in range(EXPERTS):
        weights[i] = _between(near.weights[i], far.weights[i], part)
    error = min(unit * _between(near.size, far.size, part), trend_error)
    value, disagreement = combine(weights, forecasts, error)
    half = min(options.normal_quantile * (0.8 * error + 0.4 * disagreement), HUGE)
    quantiles = _between(near.below, far.below, part), _between(near.above, far.above, part)
    lower, upper = band_around(value, (half, half), quantiles, bounds)
    if part == 1:
        far.latest.value, far.latest.lower, far.latest.upper = value, lower, upper
        keep(far, past.time, due, unit, forecasts)
    return value, lower, upper


@inner
def _between(near: float, far: float, part: float) -> float:
    return (1 - part) * near + part * far
