"""The default model on a whole series, and with one part taken away."""

from dataclasses import replace

import numpy as np

from benchmarks.accuracy.data import Series
from growcast.model.config import configure
from growcast.model.default.time.calendar import YEAR
from growcast.model.presets import open_bank
from growcast.model.results import Results


def run(series: Series, **settings) -> Results:
    bank = open_bank(configure(**settings))
    slots = np.full(len(series.values), bank.add())
    return bank.update(slots, series.times, series.values)[0]


def without_seasons(series: Series) -> Results:
    """Sampled once a year, a series has no place in any cycle of the calendar."""
    return run(replace(series, times=np.arange(len(series.times)) * YEAR))


ABLATIONS = {
    "Nothing": run,
    "The calendar (timestamps a year apart)": without_seasons,
    "Lags (`order` 1)": lambda series: run(series, order=1),
    "Growth (no births by the clock)": lambda series: run(series, epoch=10**9),
    "Sharing (`alpha` 1e-12)": lambda series: run(series, alpha=1e-12),
    "Weighting (a plain mean of the experts)": lambda series: run(series, eta=1e-9),
}
