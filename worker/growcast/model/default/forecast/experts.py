"""The experts: standing rules of thumb, and regressions that differ in when they began to learn."""

from typing import NamedTuple

from growcast.model.arrays import Floats
from growcast.model.compiled import inner
from growcast.model.default.cycles.seasons import SeasonalTerms
from growcast.model.default.forecast.history import History, moves_in_stairs, within_range
from growcast.model.default.numerics import clip, fill

STANDING = ("last", "mean", "median", "daily", "weekly")
STANDING_COUNT = len(STANDING)
FIRST_EXPERTS = STANDING_COUNT + 1
EXTRA_FEATURES = 7
"""A regression has this many features beyond its order."""

_REACH = 10.0
"""A season strays at most so many scales from the last value plus its own change."""
_FEATURE_CAP = 1000.0
_LEVERAGE = 300.0
"""A row whose features have a larger mean square than this counts for less."""


class Context(NamedTuple):
    """What the experts see of one step, beside the lags."""

    scale: float
    mean: float
    excess: float
    """The part of the last value that was left out of the lags."""
    day: SeasonalTerms
    week: SeasonalTerms


@inner
def forecast_standing(history: History, context: Context, forecasts: Floats) -> None:
    fill(forecasts[:STANDING_COUNT], history.window[0])
    if moves_in_stairs(history):
        # There is no noise to smooth, and even their least weights would add up between the stairs.
        return
    forecasts[1] = history.mean
    forecasts[2] = history.median
    for i, season in enumerate((context.day, context.week)):
        near, reach = (
            history.window[0] - context.excess + season.next - season.last,
            _REACH * history.scale,
        )
        seasonal = within_range(
            history, clip(season.level + season.next, near - reach, near + reach), 1
        )
        forecasts[3 + i] = seasonal if season.ready else history.mean


@inner
def describe(context: Context, lags: Floats, features: Floats) -> None:
    """The features on which the next change is regressed. They have no units and no offset."""
    last, day, week = lags[0], context.day, context.week
    features[0] = context.mean - last
    features[1] = context.excess
    features[2] = day.ready * (day.level - last)
    features[3] = day.ready * (day.level + day.last - last)
    features[4] = day.ready * (day.next - day.last)
    features[5] = day.ready * day.climb
    features[6] = week.ready * (week.level + week.last - last)
    features[7] = week.ready * (week.next - week.last)
    for i in range(1, len(lags)):
        features[EXTRA_FEATURES + i] = lags[i] - last
    for i in range(len(features)):
        features[i] = in_scale(features[i], context.scale)


@inner
def in_scale(amount: float, scale: float) -> float:
    return clip(amount / scale, -_FEATURE_CAP, _FEATURE_CAP)


@inner
def row_weight(features: Floats, error: float) -> float:
    """Less for an error beyond the scale (Huber) and for unusual features (Mallows)."""
    square = 0.0
    for i in range(len(features)):
        square += features[i] * features[i]
    return 1 / (max(1.0, abs(error)) * max(1.0, square / (len(features) * _LEVERAGE)))
