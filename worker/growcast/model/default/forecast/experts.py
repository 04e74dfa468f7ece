"""The standing experts, which are rules of thumb, and what all experts see of a step."""

from typing import NamedTuple

from growcast.model.arrays import Floats
from growcast.model.compiled import inner
from growcast.model.default.forecast.history import History, moves_in_stairs, within_range
from growcast.model.default.forecast.seasons import Terms
from growcast.model.default.numerics import clip, fill

STANDING = ("last", "mean", "median", "daily", "weekly")
STANDING_COUNT = len(STANDING)
FIRST_EXPERTS = STANDING_COUNT + 1

_MARGIN = 10.0
"""A season strays at most so many scales from the last value plus its own change."""


class Inputs(NamedTuple):
    """What the experts see of one step, beside the lags."""

    scale: float
    mean: float
    excess: float
    """The part of the last value that was left out of the lags."""
    error: float
    """That of the last forecast."""
    low: float
    terms: Terms


@inner
def forecast_standing(history: History, inputs: Inputs, forecasts: Floats) -> None:
    fill(forecasts[:STANDING_COUNT], history.window[0])
    if moves_in_stairs(history):
        # There is no noise to smooth, and even their least weights would add up between the stairs.
        return
    forecasts[1] = history.mean
    forecasts[2] = history.median
    for i, season in enumerate((inputs.terms.day, inputs.terms.week)):
        near = history.window[0] - inputs.excess + season.next - season.last
        margin = _MARGIN * history.scale
        seasonal = within_range(
            history, clip(season.level + season.next, near - margin, near + margin), 1
        )
        forecasts[3 + i] = seasonal if season.ready else history.mean
