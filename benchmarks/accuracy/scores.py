"""How forecasts, intervals and flags are scored."""

import math
from collections.abc import Iterable

import numpy as np

from benchmarks.accuracy.data import Series
from growcast.pipeline.scores import events

WARM_UP = 100
FALSE_ALARM = 0.11


def geometric_mean(ratios: Iterable[float]) -> float:
    return float(np.exp(np.mean(np.log(list(ratios)))))


def error_ratio(series: Series, expected: np.ndarray, power: int) -> float:
    """MAE (power 1) or RMSE (power 2) over that of the last-value forecast."""
    errors = np.abs(series.values - expected)[WARM_UP:]
    changes = np.abs(np.diff(series.values))[WARM_UP - 1 :]
    return float((np.mean(errors**power) / np.mean(changes**power)) ** (1 / power))


def coverage(series: Series, lower: np.ndarray, upper: np.ndarray) -> float:
    return float(np.mean(((lower <= series.values) & (series.values <= upper))[WARM_UP:]))


def interval_score(series: Series, lower: np.ndarray, upper: np.ndarray) -> float:
    """The 95% interval's width plus 40 times each miss, over the last-value forecast's MAE."""
    misses = np.maximum(lower - series.values, 0) + np.maximum(series.values - upper, 0)
    changes = np.abs(np.diff(series.values))[WARM_UP - 1 :]
    return float(np.mean((upper - lower + 40 * misses)[WARM_UP:]) / np.mean(changes))


def event_scores(collection: list[Series], flagged: list[np.ndarray]) -> tuple[float, float]:
    """Event F1, and false flags a series and day, as `backtest` counts them."""
    score = events.score_events(map(_after_warm_up, collection, flagged))
    return score.f1, score.false_flags_a_day


def _after_warm_up(series: Series, flagged: np.ndarray) -> events.FlaggedSeries:
    first = np.searchsorted(series.times, series.times[0] + events.WARM_UP)
    labelled = [row for row in series.labelled if row >= first]
    duration = int(series.times[-1] - series.times[first])
    return events.FlaggedSeries(labelled, flagged[flagged >= first].tolist(), duration)


def anomaly_score(collection: list[Series], flagged: list[np.ndarray]) -> float:
    """NAB's standard profile, from each series' flagged rows: 0 for silence, 100 at best."""
    windows = sum(len(series.windows) for series in collection)
    earned = sum(map(earnings, collection, flagged))
    return 100 * (earned + windows) / (2 * windows)


def earnings(series: Series, rows: np.ndarray) -> float:
    probation = min(math.floor(0.15 * len(series.values)), 750)
    found: dict[int, float] = {}
    total = 0.0
    for row in rows[rows >= probation].tolist():
        begun = [window for window in series.windows if window[0] <= row]
        if not begun:
            total -= FALSE_ALARM
            continue
        start, end = begun[-1]
        if row <= end:
            found.setdefault(start, _sigmoid((row - end - 1) / (end - start + 1)) / _sigmoid(-1))
        else:
            total += FALSE_ALARM * _sigmoid((row - end) / (end - start))
    return total + sum(found.get(start, -1.0) for start, _ in series.windows)


def _sigmoid(place: float) -> float:
    return -1.0 if place > 3 else 2 / (1 + math.exp(5 * place)) - 1
