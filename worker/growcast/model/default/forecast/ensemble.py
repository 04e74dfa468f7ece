"""Growing fixed share with a cap: losses, weights, regret, births and retirement."""

from typing import NamedTuple

from growcast.model.arrays import Floats
from growcast.model.compiled import inner
from growcast.model.default.forecast.experts import STANDING_COUNT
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
def admit(members: Members, count: int, step: float, lane: float, price: float) -> tuple[int, int]:
    """Append an expert with no weight, and return the new count and a lane that is free.

    A full ensemble first retires a grown expert, though never the oldest. The only way into the
    newcomer is a switch from the best path.
    """
    births, free = members.births, count - STANDING_COUNT + 1
    if count == len(births):
        leaver = choose_leaver(births, STANDING_COUNT + 1, count, step, step - births[-1])
        count, free = count - 1, int(members.lanes[leaver])
        for column in members:
            for i in range(leaver, count):
                column[i] = column[i + 1]
        normalise(members.weights[:count])
    best = best_path(members.regrets[:count], members.switches[:count], price)
    members.regrets[count] = members.regrets[best]
    members.switches[count] = members.switches[best] + 1
    members.weights[count], births[count], members.lanes[count] = 0.0, step, lane
    return count + 1, free
