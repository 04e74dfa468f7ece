"""What one could run instead. Each sees only the past of the row that it forecasts or scores."""

import itertools
import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd
from river import anomaly, linear_model, optim, preprocessing, time_series
from statsmodels.tsa.ar_model import AutoReg
from statsmodels.tsa.exponential_smoothing.ets import ETSModel

from benchmarks.accuracy.data import Series
from growcast.model.default.time.calendar import DAY, WEEK

ORDER = 12
WINDOW = 1000
NORMAL_95 = 1.96
SNARIMAX_RATE = 0.0001
"""The best on NAB of 0.0001, 0.0003, 0.001 and 0.003. The larger ones diverge on some series."""
HOLT_WINTERS_ALPHA = 0.5
"""The best on NAB of 0.1, 0.3, 0.5 and 0.7."""


class Output(NamedTuple):
    """For each row, whichever of these the method gives."""

    expected: np.ndarray | None = None
    deviation: np.ndarray | None = None
    """Of a normal interval round `expected`."""
    score: np.ndarray | None = None


def last_value(series: Series) -> Output:
    return Output(np.r_[np.nan, series.values[:-1]])


def value_before(series: Series, lag: int) -> np.ndarray:
    """The last value that is at least `lag` milliseconds older, else the previous one."""
    rows = np.searchsorted(np.maximum.accumulate(series.times), series.times - lag, "right") - 1
    previous = np.maximum(np.arange(len(rows)) - 1, 0)
    return series.values[np.where(rows >= 0, np.minimum(rows, previous), previous)]


def seasonal_naive(series: Series) -> Output:
    return Output(value_before(series, DAY if series.step < DAY else WEEK))


def refitted_ar(series: Series) -> Output:
    values = series.values
    expected, deviation = last_value(series).expected, np.zeros(len(values))
    for start in range(64, len(values), 64):
        with warnings.catch_warnings(action="ignore"):
            fit = AutoReg(values[max(start - WINDOW, 0) : start], ORDER).fit()
        rows = np.arange(start, min(start + 64, len(values)))
        lags = values[rows[:, None] - np.arange(1, ORDER + 1)]
        expected[rows], deviation[rows] = fit.params[0] + lags @ fit.params[1:], fit.sigma2**0.5
    return Output(expected, deviation)


def refitted_ets(series: Series) -> Output:
    """Additive, and seasonal once there are five cycles. Refitted at least every 512 rows."""
    values, period = series.values, _period(series)
    expected, deviation = last_value(series).expected, np.zeros(len(values))
    starts = [64, 128, 256, *range(512, len(values), 512), len(values)]
    for start, end in itertools.pairwise(starts):
        first = max(start - WINDOW, 0)
        past = values[first:start]
        scaled = (values[first:end] - past.mean()) / (unit := past.std() or 1.0)
        seasonal = period and len(past) >= 5 * period
        shape = {"seasonal": "add", "seasonal_periods": period} if seasonal else {}
        shape["initialization_method"] = "heuristic"
        with warnings.catch_warnings(action="ignore"):
            fit = ETSModel(scaled[: len(past)], **shape).fit(disp=False)
            fitted = ETSModel(scaled, **shape).smooth(fit.params).fittedvalues
        expected[start:end] = past.mean() + unit * fitted[len(past) :]
        deviation[start:end] = unit * fit.mse**0.5
    return Output(expected, deviation)


def holt_winters(series: Series) -> Output:
    period = _period(series)
    season = {"beta": 0.001, "gamma": 0.2, "seasonality": period} if period else {}
    model = time_series.HoltWinters(alpha=HOLT_WINTERS_ALPHA, **season)
    return _step_through(model, series, max(period, 2))


def make_snarimax() -> time_series.SNARIMAX:
    regression = linear_model.LinearRegression(optim.SGD(SNARIMAX_RATE), intercept_lr=SNARIMAX_RATE)
    return time_series.SNARIMAX(ORDER, 1, 0, regressor=preprocessing.StandardScaler() | regression)


def snarimax(series: Series) -> Output:
    return _step_through(make_snarimax(), series, ORDER + 1)


def half_space_trees(series: Series) -> Output:
    scaler, trees = preprocessing.MinMaxScaler(), anomaly.HalfSpaceTrees(seed=0)
    scores = []
    for value in series.values.tolist():
        scaler.learn_one({"value": value})
        row = scaler.transform_one({"value": value})
        scores.append(trees.score_one(row))
        trees.learn_one(row)
    return Output(score=np.array(scores))


def rolling_z_score(series: Series) -> Output:
    past = pd.Series(series.values).shift().rolling(288, min_periods=30)
    mean, deviation = past.mean().to_numpy(), past.std().to_numpy()
    score = np.abs(series.values - mean) / np.maximum(deviation, 1e-12)
    return Output(mean, deviation, np.nan_to_num(score))


def _period(series: Series) -> int:
    """Rows to a day, or to a week of daily rows; 0 where that is too long to fit."""
    rows = round((DAY if series.step < DAY else WEEK) / series.step)
    return rows if 2 <= rows <= 48 else 0


def _step_through(model, series: Series, warm_up: int) -> Output:
    expected = last_value(series).expected
    for row, value in enumerate(series.values.tolist()):
        if row >= warm_up:
            expected[row] = model.forecast(1)[0]
        model.learn_one(value)
    return Output(expected)


ALTERNATIVES = {
    "Last value": last_value,
    "Seasonal naive": seasonal_naive,
    "statsmodels AR(12), refitted": refitted_ar,
    "statsmodels ETS, refitted": refitted_ets,
    "River Holt-Winters": holt_winters,
    "River SNARIMAX(12, 1, 0)": snarimax,
    "River HalfSpaceTrees": half_space_trees,
    "Rolling z-score": rolling_z_score,
}
