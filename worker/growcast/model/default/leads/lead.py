"""One lead: fixed share over its experts, and a band that is calibrated on its own misses.

A forecast can be scored only one lead later. So that memory does not grow with the lead, only a
sample of them is kept until then, and at most `PENDING` wait at any time. docs/forecasts.md
gives the regret bound under that delay.
"""

import math
from typing import Annotated

from growcast.model.arrays import Floats
from growcast.model.compiled import inner
from growcast.model.default.band import Quantiles, calibrate
from growcast.model.default.leads.experts import EXPERTS, TRIM
from growcast.model.default.numerics import HUGE, TINY, clip, fill, span, track_size
from growcast.model.mixture import mix, play_round

PENDING = 16
ETA, ALPHA = 0.2, 0.0005
"""Slower than for one step: the losses come late, and those of neighbouring rounds are alike."""

_OWN_ERROR = 0.25
_SIZE_ROUNDS = 100.0
_LEAST_SIZE = 0.01
_QUANTILE_RATE = 0.03
_HEAVY_TAILS = 1.1
"""How much wider than for normal errors a band starts."""
_GOLDEN = (math.sqrt(5) - 1) / 2


class LeadForecast:
    value: float
    lower: float
    upper: float


class Pending:
    """A queue of the forecasts that wait for their value."""

    first: float
    count: float
    next: float
    """When another is kept."""
    kept: float
    """How many ever were."""
    due: Annotated[Floats, PENDING]
    value: Annotated[Floats, PENDING]
    lower: Annotated[Floats, PENDING]
    upper: Annotated[Floats, PENDING]
    unit: Annotated[Floats, PENDING]
    forecasts: Annotated[Floats, (PENDING, EXPERTS)]


class Lead(Quantiles):
    latest: LeadForecast
    scored: float
    error_total: float
    missed: float
    size: float
    """The usual error, as a multiple of the unit that came with each forecast."""
    weights: Annotated[Floats, EXPERTS]
    pending: Pending


@inner
def expect(lead: Lead, size: float) -> None:
    """Until a forecast has been scored, the weights are even and the size is a guess."""
    fill(lead.weights, 1 / EXPERTS)
    lead.size, lead.below, lead.above = size, _HEAVY_TAILS, _HEAVY_TAILS


@inner
def combine(weights: Floats, forecasts: Floats, error: float) -> tuple[float, float]:
    """Trim the forecasts in place, and return their mixture and their mean distance from it.

    Without the trim, a tiny weight on an expert that follows a spike would spoil the mixture.
    """
    median, least = forecasts[0], math.inf
    for i in range(EXPERTS):
        distance = 0.0
        for k in range(EXPERTS):
            distance += weights[k] * abs(forecasts[k] - forecasts[i])
        if distance < least:
            median, least = forecasts[i], distance
    change = disagreement = 0.0
    for i in range(EXPERTS):
        forecasts[i] = clip(forecasts[i], median - TRIM * error, median + TRIM * error)
        change += weights[i] * (forecasts[i] - median)
    for i in range(EXPERTS):
        disagreement += weights[i] * abs(forecasts[i] - median - change)
    low, high = span(forecasts)
    return clip(median + change, low, high), disagreement


@inner
def keep(lead: Lead, time: float, due: float, unit: float, forecasts: Floats) -> None:
    """Queue the latest forecast, if it is time. Uneven intervals keep clear of any cycle."""
    pending = lead.pending
    if time < pending.next or pending.count == PENDING:
        return
    at = int(pending.first + pending.count) % PENDING
    pending.due[at], pending.unit[at] = due, unit
    pending.value[at] = lead.latest.value
    pending.lower[at], pending.upper[at] = lead.latest.lower, lead.latest.upper
    for i in range(EXPERTS):
        pending.forecasts[at, i] = forecasts[i]
    pending.count, pending.kept = pending.count + 1, pending.kept + 1
    pending.next = time + (due - time) / (PENDING - 1) * (1 + pending.kept * _GOLDEN % 1)


@inner
def score(
    lead: Lead, time: float, step: float, value: float, coverage: float, work: Floats
) -> None:
    """Hold the forecasts that are due against a value. Those that fell in a gap are dropped."""
    pending = lead.pending
    while pending.count and pending.due[int(pending.first)] <= time + step / 2:
        at = int(pending.first)
        pending.first, pending.count = (at + 1) % PENDING, pending.count - 1
        if time - pending.due[at] > 1.5 * step:
            continue
        error, unit = abs(value - pending.value[at]), pending.unit[at]
        lower, upper = pending.lower[at], pending.upper[at]
        lead.scored, lead.missed = lead.scored + 1, lead.missed + (not lower <= value <= upper)
        lead.error_total = min(lead.error_total + error, HUGE)
        _learn_weights(lead.weights, pending.forecasts[at], value, lead.size * unit, work[:EXPERTS])
        rate = 1 / min(lead.scored + 1, _SIZE_ROUNDS)
        lead.size = clip(track_size(lead.size, error / unit, rate), _LEAST_SIZE, 1e6)
        rate = _QUANTILE_RATE * (1 + 3 / math.sqrt(lead.scored))
        calibrate(lead, value, (lower, upper), coverage, rate)


@inner
def _learn_weights(
    weights: Floats, forecasts: Floats, value: float, error: float, losses: Floats
) -> None:
    """An expert's loss is mostly the error's gradient: how far it pulled the mixture astray.

    So the weights seek the best mixture, which is usually better than the best expert. The rest is
    its own error, or two experts that are wrong on opposite sides would both keep their weight.
    """
    low, high = span(forecasts)
    value, unit = clip(value, low, high), max(high - low, TRIM * error, TINY)
    for i in range(EXPERTS):
        losses[i] = forecasts[i] - value
    too_high = mix(weights, losses)
    for i in range(EXPERTS):
        pull = forecasts[i] - low if too_high > 0 else high - forecasts[i] if too_high else 0.0
        losses[i] = (pull + _OWN_ERROR * (abs(losses[i]) - pull)) / unit
    play_round(weights, losses, ALPHA, ETA)
