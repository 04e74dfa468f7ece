"""Fixed share: the round that every ensemble here plays. Start at `play_round`.

Each function takes the living experts' weights, which sum to 1, and changes them in place.
"""

import math

from growcast.model.arrays import Floats
from growcast.model.compiled import compiled, inner
from growcast.model.regret import extend_paths

Paths = tuple[Floats, Floats, float]
"""The regrets and switches that `regret.py` keeps for each expert, and the price of a switch."""

LEAST_WEIGHT = 1e-300
"""At α = 0 a weight that underflowed could never come back, which would break the bound."""


@inner
def play_round(
    weights: Floats,
    losses: Floats,
    alpha: float,
    eta: float,
    paths: Paths | None = None,
    loss: float = 0.0,
) -> tuple[float, float]:
    """The paper's loss update, and then its share update. Newcomers have a weight and no loss.

    An ensemble whose experts retire calls the two halves itself, and retires them in between.
    """
    best = loss_update(weights, losses, eta, paths, loss)
    share(weights, alpha)
    return best


@compiled
def loss_update(
    weights: Floats, losses: Floats, eta: float, paths: Paths | None, loss: float
) -> tuple[float, float]:
    """Charge the experts their losses, and return the regret and switches of the best path.

    `loss` is the ensemble's own. One that reports no regret keeps no paths.
    """
    count = len(losses)
    reweigh(weights[:count], losses, eta)
    if paths is None:
        return 0.0, 0.0
    regrets, switches, price = paths
    best = extend_paths(regrets[:count], switches[:count], losses, loss, price)
    return regrets[best], switches[best]


@compiled
def normalise(weights: Floats) -> None:
    total = 0.0
    for i in range(len(weights)):
        total += weights[i]
    for i in range(len(weights)):
        weights[i] /= total


@compiled
def mix(weights: Floats, forecasts: Floats) -> float:
    """The ensemble's forecast: p = Σ w_i f_i."""
    total = 0.0
    for i in range(len(weights)):
        total += weights[i] * forecasts[i]
    return total


@compiled
def reweigh(weights: Floats, losses: Floats, eta: float) -> None:
    """v_i = w_i exp(-η loss_i), normalised."""
    least = math.inf  # Taken off every loss, so that a large η cannot underflow all the weights.
    for i in range(len(weights)):
        if weights[i] > 0:
            least = min(least, losses[i])
    for i in range(len(weights)):
        if weights[i] > 0:
            weights[i] = max(weights[i] * math.exp(-eta * (losses[i] - least)), LEAST_WEIGHT)
    normalise(weights)


@compiled
def share(weights: Floats, alpha: float) -> None:
    """w_i = (1 - α) v_i + α / q. A newcomer is already among the weights, with v = 0."""
    floor = alpha / len(weights)
    for i in range(len(weights)):
        weights[i] = (1 - alpha) * weights[i] + floor
