"""The loss without units, which the default model and `Combiner` share.

It is the error beyond the round's best expert's, over the spread of the experts' errors or a
running mean of that, whichever is larger. It is convex and lies in [0, 1], and a round in which the
experts agree moves the weights little.
"""

from growcast.model.arrays import Floats
from growcast.model.compiled import compiled
from growcast.model.mixture import mix


@compiled
def excess_errors(
    weights: Floats, forecasts: Floats, value: float, errors: Floats
) -> tuple[float, float]:
    """Fill in each expert's error beyond the least. Return the ensemble's, and the largest."""
    low = high = forecasts[0]
    for i in range(len(errors)):
        low, high = min(low, forecasts[i]), max(high, forecasts[i])
    # Beyond all the forecasts, distance adds the same to every error and would only cost digits.
    value = min(max(value, low), high)
    least, spread = high - low, 0.0
    for i in range(len(errors)):
        errors[i] = forecasts[i] - value
        least = min(least, abs(errors[i]))
    excess = abs(mix(weights, errors)) - least
    for i in range(len(errors)):
        errors[i] = abs(errors[i]) - least
        spread = max(spread, errors[i])
    return excess, spread


@compiled
def to_losses(weights: Floats, errors: Floats, excess: float, spread: float, usual: float) -> float:
    """Turn what `excess_errors` gave into losses, in place, and return the ensemble's."""
    if not spread:
        return 0.0
    unit = max(spread, usual)
    for i in range(len(errors)):
        errors[i] /= unit
    return min(max(excess / unit, 0.0), mix(weights, errors))
