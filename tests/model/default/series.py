"""Synthetic series, and running the default model on them."""

import numpy as np
import pandas as pd

from growcast.model.config import configure
from growcast.model.default.bank import DefaultBank
from growcast.model.default.time.calendar import DAY, MINUTE
from tests.model.batches import feed, noise

START = 1_700_000_000_000


def every(step, length):
    return START + step * np.arange(length)


def milliseconds(dates):
    return pd.DatetimeIndex(dates).as_unit("ms").asi8


def run(values, times=None, **settings):
    return feed(DefaultBank(configure(**settings)), values, times=times)[0]


def daily(times, height=20):
    return 100 + height * np.sin(2 * np.pi * (times % DAY) / DAY)


def seasonal(length, step=5 * MINUTE, seed=0):
    """Values and times of a daily wave with unit noise."""
    times = every(step, length)
    return daily(times) + noise(length, seed), times


def plain(length, seed=0):
    """Values and times of unit noise round 100."""
    return 100 + noise(length, seed), every(MINUTE, length)


def mean_error(results, values, start):
    return np.abs(results.expected[start:] - values[start:]).mean()


def flagged(values, times=None, **settings):
    return np.flatnonzero(run(values, times, **settings).anomaly).tolist()


def assert_sound(results):
    """What every record promises, whatever the series."""
    for name, column in results._asdict().items():
        assert np.isfinite(column[1:]).all(), name
    assert (results.forecast_lower <= results.forecast_value).all()
    assert (results.forecast_value <= results.forecast_upper).all()
    assert (np.diff(results.forecast_time) > 0).all()
    assert (results.regret <= results.regret_bound).all()
    np.testing.assert_allclose(results.weights.sum(axis=1), 1)
