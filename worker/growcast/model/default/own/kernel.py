"""Fixed share once more, among the built-in ensemble as one expert and the user's own.

It runs after the built-in model and tells it nothing. So whatever is sent, that model's forecasts
and its incidents are what they would have been.
"""

import math
from typing import Any, NamedTuple

from growcast.model.arrays import Floats, Ints
from growcast.model.compiled import inner, kernel
from growcast.model.default.band import QUANTILE_RATE, Quantiles, band_around, calibrate
from growcast.model.default.forecast.ensemble import score, weighted_mean
from growcast.model.default.numerics import HUGE, TINY, clip, fill, track_size
from growcast.model.mixture import normalise, play_round, share
from growcast.model.own_experts import MAX_OWN_EXPERTS
from growcast.model.regret import best_path, regret_bound, switch_price
from growcast.model.structs import struct_type

_MOST = 1.0 + MAX_OWN_EXPERTS
"""The q of the bound, so that it holds as names come and go."""
_SIZE_RATE = 0.05
_GAIN_RATE = 0.02
_MARGIN = 5.0
"""An expert that has lately been no better than the built-in ensemble is held within so many usual
errors of it. Otherwise even its least weight, α/q, would pass on any error that is large enough."""
_WORST = 1000.0
"""In usual errors, the most that one round counts against an expert, so that it is forgiven."""


class OwnResults(NamedTuple):
    """The columns of `Results` that own experts change."""

    expected: Floats
    lower: Floats
    upper: Floats
    loss: Floats
    regret: Floats
    regret_bound: Floats
    forecast_value: Floats
    forecast_lower: Floats
    forecast_upper: Floats
    weights: Floats
    expert_losses: Floats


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


class OwnHead:
    """The start of a row. All but the last stand in for the fields of `Summary` by those names."""

    expected: float
    lower: float
    upper: float
    loss_total: float
    error_total: float
    regret: float
    regret_bound: float
    own: Mixture


class OwnMembers(NamedTuple):
    """The rest of a row: a number for the built-in ensemble, and then one for each own expert."""

    weights: Floats
    joined: Floats
    """1 from an expert's first forecast on. Until then it has no weight."""
    awake: Floats
    sent: Floats
    forecasts: Floats
    """What was sent, held within `_MARGIN`."""
    gains: Floats
    """The running mean of the built-in ensemble's error less the expert's."""
    regrets: Floats
    switches: Floats


class OwnOptions(NamedTuple):
    alpha: float
    eta: float
    coverage: float
    weights: Floats
    forecasts: Floats
    losses: Floats
    """The last three are room to work in, with a cell for each member."""


HEAD = struct_type(OwnHead)
HEAD_WIDTH = HEAD.itemsize // 8


@kernel
def compete(
    rows: Floats, batch: tuple[Ints, Floats, Floats], settings: Any, given: Any, output: Any
) -> None:
    """Learn a batch of slots, values and own forecasts. The built-in model's results are given.

    The output starts as a copy of those, but with room for every expert's weight and loss.
    """
    (slots, values, sent), options = batch, OwnOptions(*settings)
    built_in, final = OwnResults(*given), OwnResults(*output)
    alpha, eta, losses = options.alpha, options.eta, options.losses
    price = switch_price(_MOST, alpha, eta)
    for at in range(len(slots)):
        row, value = rows[slots[at]], clip(values[at], -HUGE, HUGE)
        head, rest = row[:HEAD_WIDTH].view(HEAD)[0], row[HEAD_WIDTH:].reshape((-1, len(losses)))
        members = OwnMembers(rest[0], rest[1], rest[2], rest[3], rest[4], rest[5], rest[6], rest[7])
        own, begun, loss = head.own, head.own.rounds > 0, 0.0
        fill(losses, 0.0)
        if not begun:
            own.earlier_regret, own.earlier_bound = built_in.regret[at], built_in.regret_bound[at]
            members.weights[0] = members.joined[0] = members.awake[0] = own.below = own.above = 1.0
        if own.mixed:
            loss = _score(own, members, options, value)
            paths = members.regrets, members.switches, price
            play_round(members.weights, losses, alpha, eta, paths, loss)
            _learn(own, members, options, value)
            final.expected[at] = own.forecast
            final.lower[at], final.upper[at] = own.lower, own.upper
        if _receive(own, members, built_in.forecast_value[at, 0], sent[at]) or own.mixed:
            _share_among_joined(own, members, alpha)
        own.mixed = _gather(members, options) > 1
        if own.mixed:
            _forecast(own, options, built_in, at)
            final.forecast_value[at, 0] = own.forecast
            final.forecast_lower[at, 0], final.forecast_upper[at, 0] = own.lower, own.upper
        if begun:  # From the round after the first own forecast, the losses are this level's.
            best = best_path(members.regrets, members.switches, price)
            # An own expert starts with α/q, so to start with it costs as much as a switch.
            bound = regret_bound(own.rounds, members.switches[best] + 1, _MOST, 1.0, alpha, eta)
            final.loss[at], final.regret[at] = loss, own.earlier_regret + members.regrets[best]
            final.regret_bound[at] = own.earlier_bound + bound
        _list_experts(members.weights, losses, begun, built_in, final, at)
        _summarise(head, value, final, at)


@inner
def _gather(members: OwnMembers, options: OwnOptions) -> int:
    """Count the experts that are awake. The rest repeat the built-in forecast, with no weight."""
    awake = 0
    for i in range(len(members.weights)):
        options.weights[i] = members.awake[i] * members.weights[i]
        options.forecasts[i] = members.forecasts[i if members.awake[i] else 0]
        awake += members.awake[i] > 0
    normalise(options.weights)
    return awake


@inner
def _score(own: Mixture, members: OwnMembers, options: OwnOptions, value: float) -> float:
    """One that sat out is charged the mixture's loss, as if it had repeated its forecast."""
    _gather(members, options)
    weights, forecasts, losses = options.weights, options.forecasts, options.losses
    loss, own.usual_spread = score(weights, forecasts, value, own.usual_spread, losses)
    for i in range(len(losses)):
        losses[i] = losses[i] if members.awake[i] else loss
    return loss


@inner
def _learn(own: Mixture, members: OwnMembers, options: OwnOptions, value: float) -> None:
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
def _receive(own: Mixture, members: OwnMembers, built_in: float, sent: Floats) -> bool:
    """Note the forecasts of the next value, and say whether one is an expert's first."""
    members.forecasts[0], newcomer = built_in, False
    for i in range(1, len(members.awake)):
        members.awake[i] = math.isfinite(sent[i - 1])
        if members.awake[i]:
            margin = math.inf if members.gains[i] > 0 else _MARGIN * own.built_in_size
            members.sent[i] = clip(sent[i - 1], -HUGE, HUGE)
            members.forecasts[i] = clip(members.sent[i], built_in - margin, built_in + margin)
            newcomer |= not members.joined[i]
            members.joined[i] = 1.0
    return newcomer


@inner
def _share_among_joined(own: Mixture, members: OwnMembers, alpha: float) -> None:
    own.rounds += 1
    if not own.mixed:  # No round was played, but a newcomer needs its share.
        share(members.weights, alpha)
    for i in range(len(members.weights)):
        members.weights[i] *= members.joined[i]
    normalise(members.weights)


@inner
def _forecast(own: Mixture, options: OwnOptions, built_in: OwnResults, at: int) -> None:
    """The band is the built-in one, moved to the mixture and scaled to its errors."""
    own.forecast = weighted_mean(options.weights, options.forecasts)
    ratio = min(max(own.size, TINY) / max(own.built_in_size, TINY), _WORST)
    middle, lower = built_in.forecast_value[at, 0], built_in.forecast_lower[at, 0]
    sizes = (middle - lower) * ratio, (built_in.forecast_upper[at, 0] - middle) * ratio
    never_negative = lower == 0 and own.forecast >= 0
    bounds = 0.0 if never_negative else own.forecast - HUGE, own.forecast + HUGE
    own.lower, own.upper = band_around(own.forecast, sizes, (own.below, own.above), bounds)


@inner
def _list_experts(
    weights: Floats, losses: Floats, begun: bool, built_in: OwnResults, final: OwnResults, at: int
) -> None:
    """The own experts come first. The built-in ones share their ensemble's weight and loss."""
    first, loss = len(weights) - 1, 0.0 if math.isnan(final.loss[at]) else final.loss[at]
    for i in range(first):
        final.weights[at, i] = weights[i + 1]
        final.expert_losses[at, i] = losses[i + 1] if begun else loss
    for i in range(built_in.weights.shape[1]):
        final.weights[at, first + i] = weights[0] * built_in.weights[at, i]
        final.expert_losses[at, first + i] = losses[0] if begun else built_in.expert_losses[at, i]


@inner
def _summarise(head: OwnHead, value: float, final: OwnResults, at: int) -> None:
    head.expected, head.lower, head.upper = final.expected[at], final.lower[at], final.upper[at]
    head.regret, head.regret_bound = final.regret[at], final.regret_bound[at]
    if not math.isnan(final.loss[at]):
        head.loss_total += final.loss[at]
        head.error_total = min(head.error_total + abs(value - head.expected), HUGE)
