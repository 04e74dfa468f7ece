"""The grown experts: regressions of the next change, which differ in when they began to learn."""

from growcast.model.arrays import Floats
from growcast.model.compiled import inner
from growcast.model.default.cycles.season import SeasonalTerms
from growcast.model.default.forecast.experts import Context
from growcast.model.default.numerics import clip

EXTRA_FEATURES = 10
"""A regression has this many features beyond its order."""
RIDGE = 2.0
HALF_LIFE = 1 << 16
"""In steps. Without it, the sums of an old regression would outgrow their 32 bits."""

_BEFORE_LAGS = 7
_FEATURE_CAP = 1000.0
_ROUNDER = 2.0**20
"""Adding it and taking it off rounds the tiniest features to 0. Denormal numbers are slow."""
_HUBER = 0.8
_LEVERAGE = 300.0
"""A row whose features have a larger mean square than this counts for less."""


@inner
def describe(context: Context, lags: Floats, features: Floats) -> None:
    """The features on which the next change is regressed. They have no units and no offset.

    A fit grows with the square of their number, so those that no sampling step has together share a
    place: the day's shape and the year's, and the hour and a season's growth.
    """
    last, scale = lags[0], context.scale
    hour, day, week, year, own = context.terms
    features[0] = context.mean - last
    features[1] = context.excess
    features[2] = day.ready * (day.level - last)
    features[3] = _deviation(day, last)
    features[4] = _change(year) if year.ready else _change(day)
    features[5] = _deviation(year, last) if year.ready else day.ready * day.climb
    features[6] = _deviation(week, last)
    features[7] = _change(week)
    for i in range(1, len(lags)):
        features[_BEFORE_LAGS + i] = lags[i] - last
    end = _BEFORE_LAGS + len(lags)
    features[end] = clip(context.error, -scale, scale)
    features[end + 1] = _deviation(own, last) + _change(own)
    if hour.ready:
        features[end + 2] = _deviation(hour, last) + _change(hour)
    else:
        features[end + 2] = _growth(week if week.ready else day, last, context.low, scale)
    for i in range(len(features)):
        features[i] = in_scale(features[i], scale)


@inner
def _deviation(terms: SeasonalTerms, last: float) -> float:
    return terms.ready * (terms.level + terms.last - last)


@inner
def _change(terms: SeasonalTerms) -> float:
    return terms.ready * (terms.next - terms.last)


@inner
def _growth(terms: SeasonalTerms, last: float, low: float, scale: float) -> float:
    """What a deviation gains if it keeps in proportion to the season, as on a busy morning."""
    before = max(terms.level + terms.last - low, 0.0) + scale
    after = max(terms.level + terms.next - low, 0.0) + scale
    return _deviation(terms, last) * clip(after / before - 1, -1.0, 2.0)


@inner
def in_scale(amount: float, scale: float) -> float:
    return clip(amount * (1 / scale), -_FEATURE_CAP, _FEATURE_CAP) + _ROUNDER - _ROUNDER


@inner
def row_weight(features: Floats, error: float) -> float:
    """Less for an error beyond about the scale (Huber) and for unusual features (Mallows)."""
    square = 0.0
    for i in range(len(features)):
        square += features[i] * features[i]
    return 1 / (max(_HUBER, abs(error)) * max(1.0, square / (len(features) * _LEVERAGE)))
