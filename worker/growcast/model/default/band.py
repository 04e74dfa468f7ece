"""A band round a forecast: the size that an error should have, times a quantile on each side.

Each quantile rises on a miss and sinks otherwise, in the ratio that makes misses as rare as the
coverage asks, whatever the errors' distribution.
"""

import math
from statistics import NormalDist

from growcast.model.compiled import inner
from growcast.model.default.numerics import clip

QUANTILE_RATE = 0.04
"""For a band that is held against every value."""

Pair = tuple[float, float]
"""A number for the lower side and one for the upper."""


class Quantiles:
    """Each is a multiple of the size. A struct that has a band inherits these fields."""

    below: float
    above: float


def normal_quantile(coverage: float) -> float:
    """Where the band of normal errors would end, as a multiple of their mean size."""
    return NormalDist().inv_cdf((1 + coverage) / 2) * math.sqrt(math.pi / 2)


@inner
def calibrate(quantiles: Quantiles, value: float, band: Pair, coverage: float, rate: float) -> None:
    under, over, tail = value < band[0], value > band[1], (1 - coverage) / 2
    quantiles.below = clip(quantiles.below * (1 + rate * (under - tail)), 0.01, 1e4)
    quantiles.above = clip(quantiles.above * (1 + rate * (over - tail)), 0.01, 1e4)


@inner
def band_around(forecast: float, sizes: Pair, quantiles: Pair, bounds: Pair) -> Pair:
    """It keeps within the bounds, but always holds the forecast."""
    lower = max(forecast - sizes[0] * quantiles[0], bounds[0])
    upper = min(forecast + sizes[1] * quantiles[1], bounds[1])
    return min(lower, forecast), max(upper, forecast)
