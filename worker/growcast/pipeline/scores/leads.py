"""How a backtest's forecasts fared at each lead time and each step of the horizon."""

from typing import NamedTuple

import numpy as np

from growcast.durations import duration_text
from growcast.model.arrays import Floats, Ints
from growcast.model.config import ModelConfig
from growcast.model.default.time.calendar import DAY, WEEK
from growcast.model.results import Results

_PERIODS = DAY, WEEK
_LEAST_ROWS = 4096
"""Forecasts are scored in bulk, once so many rows have been added."""


class LeadScore(NamedTuple):
    name: str
    """`4h`, or `step 3`."""
    forecasts: int
    mae: float
    over_last: float
    """With the next two: the MAE over that of a naive forecast, where there is one; else NaN."""
    over_yesterday: float
    over_last_week: float
    coverage: float


class LeadScores:
    """Those of one series. It keeps a week of values, and the forecasts that are not yet due."""

    def __init__(self, config: ModelConfig) -> None:
        self._steps = config.horizon if config.horizon > 1 else 0
        self._names = [duration_text(lead) for lead in config.lead_times]
        self._names += [f"step {step + 1}" for step in range(self._steps)]
        self._seen: list[Floats] = []
        """Rows of time, value and the time to the next value."""
        self._made: list[Floats] = []
        """Shape (rows, 4, leads): when each forecast is due, its value and its band."""
        self._room = _LEAST_ROWS
        self._totals = np.zeros((len(self._names), 9))

    def add(self, times: Ints, values: Floats, results: Results, rows: list[int]) -> None:
        """`rows` are the series' own in a batch."""
        if not self._names:
            return
        times = times[rows]
        self._seen.append(np.c_[times, values[rows], results.forecast_time[rows, 0] - times])
        leads = results.lead_value[rows], results.lead_lower[rows], results.lead_upper[rows]
        steps = results.forecast_value, results.forecast_lower, results.forecast_upper
        parts = zip((results.lead_time[rows], *leads), (results.forecast_time, *steps), strict=True)
        self._made.append(np.stack([np.c_[a, b[rows, : self._steps]] for a, b in parts], axis=1))
        self._room -= len(rows)
        if self._room <= 0:
            self._settle()

    def scores(self) -> list[LeadScore]:
        totals = self._totals
        if self._seen:
            seen, made = np.concatenate(self._seen), np.concatenate(self._made)
            totals = totals + _score(seen, seen[len(seen) - len(made) :], made)
        count, error, inside = totals[:, :3].T
        with np.errstate(all="ignore"):
            figures = np.c_[error / count, totals[:, 3::2] / totals[:, 4::2], inside / count]
        rows = zip(self._names, count.tolist(), figures.tolist(), strict=True)
        return [LeadScore(name, int(count), *rest) for name, count, rest in rows]

    def _settle(self) -> None:
        seen, made = np.concatenate(self._seen), np.concatenate(self._made)
        origins = seen[len(seen) - len(made) :]
        done = int(np.append(made[:, 0].max(axis=1) > seen[-1, 0], True).argmax())
        self._totals += _score(seen, origins[:done], made[:done])
        oldest = origins[done:, 0].min(initial=seen[-1, 0]) - _PERIODS[-1] - seen[-1, 2]
        self._seen, self._made = [seen[np.argmax(seen[:, 0] >= oldest) :]], [made[done:]]
        self._room = max(_LEAST_ROWS, len(made) - done)


def _score(seen: Floats, origins: Floats, made: Floats) -> Floats:
    """For each lead: the forecasts that have a value, their error, and how many held it.

    Then, for each naive forecast, our error and its own over the targets that it has.
    """
    times, values, steps = seen[np.argsort(seen[:, 0], kind="stable")].T
    step, (then, last, _) = np.median(steps), origins.T
    midpoints = (times[1:] + times[:-1]) / 2

    def value_at(wanted: Floats, known: bool) -> Floats:
        """The nearest within half a step, among those that the forecast knew, or did not."""
        row = np.searchsorted(midpoints, wanted)
        found = (np.abs(times[row] - wanted) <= step / 2) & ((times[row] <= then) == known)
        return np.where(found, values[row], np.nan)

    totals = np.zeros((made.shape[2], 9))
    for lead, (due, forecast, lower, upper) in enumerate(made.T):
        actual, naive = value_at(due, False), [last]
        for period in _PERIODS:
            before = value_at(due - np.ceil((due - then) / period) * period, True)
            naive.append(before if step <= period else before * np.nan)
        with np.errstate(over="ignore", invalid="ignore"):
            error, inside = np.abs(forecast - actual), (lower <= actual) & (actual <= upper)
            sums = [np.sum(~np.isnan(error)), np.nansum(error), inside.sum()]
            for theirs in np.abs(np.array(naive) - actual):
                both = ~np.isnan(error + theirs)
                sums += [error[both].sum(), theirs[both].sum()]
        totals[lead] = sums
    return totals
