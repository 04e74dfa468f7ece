"""Growing fixed share with a cap: losses, weights, regret, births and retirement."""

from typing import NamedTuple

from growcast.model.arrays import Floats
from growcast.model.compiled import inner
from growcast.model.default.numerics import clip, span, track_size
from growcast.model.loss import excess_errors, to_losses
from growcast.model.mixture import mix, normalise
from growcast.model.regret import best_path
from growcast.model.retirement import choose_leaver

_SPREAD_RATE = 0.02


class Members(NamedTuple):
    """A number for each expert: the standing ones, then the grown ones, oldest first."""

    weights: Floats
    forecasts: Floats
    regrets: Floats
    switches: Floats
    births: Floats
    lanes: Floats
    """Where a grown expert's fit is kept."""


@inner
def score(
    weights: Floats, forecasts: Floats, value: float, usual_spread: float, losses: Floats
) -> tuple[float, float]:
    """Fill in the experts' losses. Return the ensemble's, and the next `usual_spread`."""
    excess, spread = excess_errors(weights, forecasts, value, losses)
    loss = to_losses(weights, losses, excess, spread, usual_spread)
    return loss, track_size(usual_spread, spread, _SPREAD_RATE)


@inner
def weighted_mean(weights: Floats, forecasts: Floats) -> float:
    """Rounding never takes it beyond the forecasts."""
    low, high = span(forecasts)
    return clip(mix(weights, forecasts), low, high)


@inner
def retire(members: Members, first: int, step: float) -> float:
    """Drop a grown expert of a full ensemble, and return its lane. The oldest, `first`, stays."""
    births = members.births
    leaver = choose_leaver(births, first + 1, len(births), step, step - births[-1])
    lane = members.lanes[leaver]
    for column in members:
        for i in range(leaver, len(births) - 1):
            column[i] = column[i + 1]
    normalise(members.weights[:-1])
    return float(lane)


@inner
def admit(members: Members, count: int, step: float, lane: float, price: float) -> None:
    """Append an expert with no weight. The only way into it is a switch from the best path."""
    best = best_path(members.regrets[:count], members.switches[:count], price)
    members.weights[count] = 0.0
    members.regrets[count] = members.regrets[best]
    members.switches[count] = members.switches[best] + 1
    members.births[count] = step
    members.lanes[count] = lane
