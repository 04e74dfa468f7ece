"""Fixed share once more, among the built-in ensemble as one expert and the user's own.

It runs after the built-in model and tells it nothing. So whatever is sent, that model's forecasts
and its incidents are what they would have been.
"""

import math
from typing import Any, NamedTuple

from growcast.model.arrays import Floats, Ints
from growcast.model.compiled import compiled, inner
from growcast.model.default.band import QUANTILE_RATE, Quantiles, band_around, calibrate
from growcast.model.default.forecast.ensemble import score, weighted_mean
from growcast.model.default.numerics import HUGE, TINY, clip, track_size
from growcast.model.mixture import normalise, play_round, share
from growcast.model.own_experts import MAX_OWN_EXPERTS
from growcast.model.regret import best_path, regret_bound, switch_price
from growcast.model.structs import struct_type

_MOST = 1.0 + MAX_OWN_EXPERTS
"""The q of the bound, so that it holds as names come and go."""
_SIZE_RATE = 0.05
_GAIN_RATE = 0.02
_REACH = 5.0
"""An expert that has lately been no better than the built-in ensemble is held within so many usual
errors of it. Otherwise even its least weight, α/q, would pass on any error that is large enough."""
_WORST = 1000.0
"""In usual errors, the most that one round counts against an expert, so that it is forgiven."""


class Step:
    """An observation's results: the built-in model's on the way in, and the final ones after."""

    value: float
    expected: float
    lower: float
    upper: float
    loss: float
    regret: float
    regret_bound: float
    forecast_value: float
    forecast_lower: float
    forecast_upper: float
    begun: float
    """1 if the series has had an own forecast before, from when on the losses are this level's."""


class Mixture(Quantiles):
    rounds: float
    earlier_regret: float
    earlier_bound: float
    """Those of the built-in ensemble when the first own forecast came."""
    mixed: float
    """1 if an own forecast is part of the next three."""
    forecast: float
    lower: float
    upper: float
    usual_spread: float
    built_in_size: float
    size: float
    """The usual errors of the built-in ensemble and of the mixture."""


class Head:
    """The start of a row. All but the last stand in for the fields of `Summary` by those names."""

    expected: float
    lower: float
    upper: float
    loss_total: float
    error_total: float
    regret: float
    regret_bound: float
    own: Mixture


class Members(NamedTuple):
    """The rest of a row: a number for the built-in ensemble, and then one for each own expert."""

    weights: Floats
    joined: Floats
    """1 from an expert's first forecast on. Until then it has no weight."""
    awake: Floats
    sent: Floats
    forecasts: Floats
    """What was sent, held within `_REACH`."""
    gains: Floats
    """The running mean of the built-in ensemble's error less the expert's."""
    regrets: Floats
    switches: Floats


class Options(NamedTuple):
    alpha: float
    eta: float
    coverage: float
    weights: Floats
    forecasts: Floats
    """With `weights`, room for what `_gather` finds."""


STEP, HEAD = struct_type(Step), struct_type(Head)
HEAD_WIDTH = HEAD.itemsize // 8


@compiled
def compete(
    rows: Floats,
    slots: Ints,
    steps: Any,
    sent: Floats,
    given: Any,
    weights: Floats,
    losses: Floats,
) -> None:
    """Amend a batch's `steps`, and fill in the members' `weights` and `losses`."""
    options, count = Options(*given), weights.shape[1]
    price = switch_price(_MOST, options.alpha, options.eta)
    for at in range(len(slots)):
        row, step = rows[slots[at]], steps[at]
        head, rest = row[:HEAD_WIDTH].view(HEAD)[0], row[HEAD_WIDTH:].reshape((-1, count))
        members = Members(rest[0], rest[1], rest[2], rest[3], rest[4], rest[5], rest[6], rest[7])
        own, value = head.own, clip(step.value, -HUGE, HUGE)
        step.begun = own.rounds > 0
        if step.begun:
            step.loss = 0.0
        else:
            own.earlier_regret, own.earlier_bound = step.regret, step.regret_bound
            members.weights[0] = members.joined[0] = members.awake[0] = own.below = own.above = 1.0
        if own.mixed:
            step.loss = _score(own, members, options, value, losses[at])
            paths = members.regrets, members.switches, price
            play_round(members.weights, losses[at], options.alpha, options.eta, paths, step.loss)
            _learn(own, members, options, value)
            step.expected, step.lower, step.upper = own.forecast, own.lower, own.upper
        newcomer = _receive(own, members, step.forecast_value, sent[at])
        if newcomer and not own.mixed:  # There was no round to give it a share.
            share(members.weights, options.alpha)
        if newcomer or own.mixed:
            own.rounds += 1
            for i in range(count):
                members.weights[i] *= members.joined[i]
            normalise(members.weights)
        _forecast(own, members, options, step)
        _report(head, members, options, price, step, value)
        for i in range(count):
            weights[at, i] = members.weights[i]


@inner
def _gather(members: Members, options: Options) -> int:
    """Count the experts that are awake. The rest repeat the built-in forecast, with no weight."""
    awake = 0
    for i in range(len(members.weights)):
        options.weights[i] = members.awake[i] * members.weights[i]
        options.forecasts[i] = members.forecasts[i if members.awake[i] else 0]
        awake += members.awake[i] > 0
    normalise(options.weights)
    return awake


@inner
def _score(own: Mixture, members: Members, options: Options, value: float, losses: Floats) -> float:
    """One that sat out is charged the mixture's loss, as if it had repeated its forecast."""
    _gather(members, options)
    loss, own.usual_spread = score(
        options.weights, options.forecasts, value, own.usual_spread, losses
    )
    for i in range(len(losses)):
        losses[i] = losses[i] if members.awake[i] else loss
    return loss


@inner
def _learn(own: Mixture, members: Members, options: Options, value: float) -> None:
    error = abs(value - members.forecasts[0])
    own.built_in_size = track_size(own.built_in_size, error, _SIZE_RATE)
    own.size = track_size(own.size, abs(value - own.forecast), _SIZE_RATE)
    calibrate(own, value, (own.lower, own.upper), options.coverage, QUANTILE_RATE)
    for i in range(1, len(members.gains)):
        if members.awake[i]:
            worst = _WORST * max(own.built_in_size, members.gains[i])
            gain = max(error - abs(value - members.sent[i]), -worst)
            members.gains[i] += _GAIN_RATE * (gain - members.gains[i])


@inner
def _receive(own: Mixture, members: Members, built_in: float, sent: Floats) -> bool:
    """Note the forecasts of the next value, and say whether one is an expert's first."""
    members.forecasts[0], newcomer = built_in, False
    for i in range(1, len(members.awake)):
        members.awake[i] = math.isfinite(sent[i - 1])
        if members.awake[i]:
            reach = math.inf if members.gains[i] > 0 else _REACH * own.built_in_size
            members.sent[i] = clip(sent[i - 1], -HUGE, HUGE)
            members.forecasts[i] = clip(members.sent[i], built_in - reach, built_in + reach)
            newcomer |= not members.joined[i]
            members.joined[i] = 1.0
    return newcomer


@inner
def _forecast(own: Mixture, members: Members, options: Options, step: Step) -> None:
    """The interval is the built-in one, moved to the mixture and scaled to its errors."""
    own.mixed = _gather(members, options) > 1
    if not own.mixed:
        return
    own.forecast = weighted_mean(options.weights, options.forecasts)
    ratio = min(max(own.size, TINY) / max(own.built_in_size, TINY), _WORST)
    below = (step.forecast_value - step.forecast_lower) * ratio
    above = (step.forecast_upper - step.forecast_value) * ratio
    never_negative = step.forecast_lower == 0 and own.forecast >= 0
    bounds = 0.0 if never_negative else own.forecast - HUGE, own.forecast + HUGE
    own.lower, own.upper = band_around(own.forecast, (below, above), (own.below, own.above), bounds)
    step.forecast_value = own.forecast
    step.forecast_lower, step.forecast_upper = own.lower, own.upper


@inner
def _report(
    head: Head, members: Members, options: Options, price: float, step: Step, value: float
) -> None:
    own, alpha, eta = head.own, options.alpha, options.eta
    if step.begun:
        best = best_path(members.regrets, members.switches, price)
        # An own expert starts with α/q, so to start with it costs as much as a switch.
        bound = regret_bound(own.rounds, members.switches[best] + 1, _MOST, 1.0, alpha, eta)
        step.regret = own.earlier_regret + members.regrets[best]
        step.regret_bound = own.earlier_bound + bound
    head.expected, head.lower, head.upper = step.expected, step.lower, step.upper
    head.regret, head.regret_bound = step.regret, step.regret_bound
    if not math.isnan(step.loss):
        head.loss_total += step.loss
        head.error_total = min(head.error_total + abs(value - step.expected), HUGE)
