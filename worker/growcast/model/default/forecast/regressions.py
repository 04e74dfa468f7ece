"""The grown experts: regressions of the next change, which differ in when they began to learn."""

from typing import NamedTuple

import numpy as np

from growcast.model import least_squares, short_floats
from growcast.model.arrays import Floats, Shorts, Singles
from growcast.model.compiled import inner
from growcast.model.default.forecast.experts import Inputs
from growcast.model.default.forecast.season import SeasonalTerms
from growcast.model.default.numerics import clip
from growcast.model.lanes import aligned

EXTRA_FEATURES = 10
"""A regression has this many features beyond its order."""
RIDGE = 2.0
WEIGHT_UNIT = short_floats.LEAST
"""The ridge and the rows' weights count in this, so that their sums fit a short float."""

_HALF_LIFE = 1 << 16
"""In steps. Without it, the sums of an old regression would outgrow that range."""
_STORED_RIDGE = int(short_floats.shorten(np.array(RIDGE * WEIGHT_UNIT)))
_BEFORE_LAGS = 7
_FEATURE_CAP = 1000.0
_ROUNDER = 2.0**20
"""Adding it and taking it off rounds the tiniest features to 0. Denormal numbers are slow."""
_HUBER = 0.8
_LEVERAGE = 300.0
"""A row whose features have a larger mean square than this counts for less."""


class Fitting(NamedTuple):
    """Room to work on the fits. All but the features are as `least_squares` describes them."""

    features: Floats
    lanes: Singles
    coefficients: Singles
    work: Singles


def new_fitting(order: int, fits: int) -> Fitting:
    features, lanes = order + EXTRA_FEATURES, least_squares.padded(fits)
    work = aligned(least_squares.work_size(features))
    return Fitting(np.zeros(features), aligned(lanes), aligned(features * lanes), work)


@inner
def restart_regression(fits: Shorts, lane: int, room: Fitting) -> None:
    least_squares.restart(fits, len(room.features), lane, _STORED_RIDGE)


@inner
def learn_regressions(
    fits: Shorts, count: int, change: float, error: float, step: int, room: Fitting
) -> None:
    """Teach all fits the change that followed the features. It and the error are `in_scale`."""
    room.lanes[:] = WEIGHT_UNIT * _row_weight(room.features, error)
    dither = short_floats.dither_at(step)
    least_squares.learn(fits, count, room.features, change, room.lanes, room.work, dither)
    if step % _HALF_LIFE == 0:
        least_squares.fade(fits, len(room.features), count, _STORED_RIDGE)


@inner
def forecast_changes(fits: Shorts, count: int, room: Fitting) -> None:
    """Put in `room.lanes` the change that each fit expects after the features, `in_scale`."""
    least_squares.solve(fits, len(room.features), count, room.coefficients)
    least_squares.predict(room.coefficients, count, room.features, room.lanes)


@inner
def describe(inputs: Inputs, lags: Floats, features: Floats) -> None:
    """The features on which the next change is regressed. They have no units and no offset.

    A fit grows with the square of their number, so those that no sampling step has together share a
    place: the day's shape and the year's, and the hour and a season's growth.
    """
    last, scale = lags[0], inputs.scale
    hour, day, week, year, own = inputs.terms
    features[0] = inputs.mean - last
    features[1] = inputs.excess
    features[2] = day.ready * (day.level - last)
    features[3] = _deviation(day, last)
    features[4] = _change(year) if year.ready else _change(day)
    features[5] = _deviation(year, last) if year.ready else day.ready * day.climb
    features[6] = _deviation(week, last)
    features[7] = _change(week)
    for i in range(1, len(lags)):
        features[_BEFORE_LAGS + i] = lags[i] - last
    end = _BEFORE_LAGS + len(lags)
    features[end] = clip(inputs.error, -scale, scale)
    features[end + 1] = _deviation(own, last) + _change(own)
    if hour.ready:
        features[end + 2] = _deviation(hour, last) + _change(hour)
    else:
        features[end + 2] = _growth(week if week.ready else day, last, inputs.low, scale)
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
def _row_weight(features: Floats, error: float) -> float:
    """Less for an error beyond about the scale (Huber) and for unusual features (Mallows)."""
    square = 0.0
    for i in range(len(features)):
        square += features[i] * features[i]
    return 1 / (max(_HUBER, abs(error)) * max(1.0, square / (len(features) * _LEVERAGE)))
