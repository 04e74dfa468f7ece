"""Growing fixed share with a cap: losses, weights, regret, births and retirement."""

from typing import NamedTuple

from growcast.model.arrays import Floats
from growcast.model.compiled import inner
from growcast.model.default.numerics import HUGE, TINY, clip, span, track_size
from growcast.model.mixing import mix, normalise
from growcast.model.regret import best_path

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
    """Fill in the experts' losses. Return the ensemble's, and the next `usual_spread`.

    A loss is the error beyond the best expert's, over the spread of the experts' errors or its
    running mean, whichever is larger. It has no units, is convex, and lies in [0, 1].
    """
    # Beyond all the forecasts, distance adds the same to every error and would only cost digits.
    low, high = span(forecasts)
    value = clip(value, low, high)
    for i in range(len(losses)):
        losses[i] = forecasts[i] - value
    error = abs(mix(weights, losses))
    for i in range(len(losses)):
        losses[i] = abs(losses[i])
    least, most = span(losses)
    spread = most - least
    unit = max(spread, usual_spread, TINY)
    for i in range(len(losses)):
        losses[i] = (losses[i] - least) / unit
    loss = clip((error - least) / unit, 0.0, mix(weights, losses))
    return loss, track_size(usual_spread, spread, _SPREAD_RATE)


@inner
def retire(members: Members, first: int, count: int, step: float) -> float:
    """Drop the grown expert whose neighbours are closest in log age, and return its lane.

    `first` is the oldest grown expert, which stays. An expert born now is the last one's neighbour.
    """
    births = members.births
    epoch = step - births[count - 1]
    leaver, closest = count - 1, HUGE
    for i in range(first + 1, count):
        younger = births[i + 1] if i + 1 < count else step
        ratio = (step - births[i - 1] + epoch) / (step - younger + epoch)
        if ratio < closest:
            leaver, closest = i, ratio
    lane = members.lanes[leaver]
    for column in members:
        for i in range(leaver, count - 1):
            column[i] = column[i + 1]
    normalise(members.weights[: count - 1])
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
