"""Forecasts during and after a disturbance, and at a cap."""

import numpy as np
import pytest

from growcast.model.default.time.calendar import DAY, HOUR, MINUTE, SECOND, WEEK
from tests.model.batches import noise
from tests.model.default.series import every, run

SHAPES = pytest.mark.parametrize(
    ("step", "level", "hour"), [(20 * SECOND, 3e8, 4), (MINUTE, 70, 13), (5 * MINUTE, 0.5, 21)]
)


def traffic(step, level, hour, days):
    """Values and times of a load that peaks so many hours into each day, with noise to match."""
    times = every(step, days * DAY // step)
    busy = np.cos(np.pi * (times - times[0] - hour * HOUR) / DAY) ** 4
    return level * (0.15 + busy) * (1 + 0.03 * noise(len(times), hour)), times


def errors(values, times):
    return np.abs(run(values, times).expected - values)


@pytest.mark.parametrize("step", [10 * SECOND, MINUTE, HOUR, DAY])
@pytest.mark.parametrize("jump", [15, 100, -100, 10_000])
@pytest.mark.parametrize("at", [300, 4000])
def test_a_level_shift_is_followed_by_the_fourth_step(step, jump, at):
    values = 1000 + noise(at + 40, at) + jump * (np.arange(at + 40) >= at)
    assert errors(values, every(step, at + 40))[at + 3 :].max() < 6


def test_short_bursts_are_not_taken_for_shifts():
    values = 100 + noise(4000)
    starts = np.cumsum(np.random.default_rng(0).integers(60, 200, 19))
    for start in starts:
        values[start : start + 3] += 50
    after = starts[5:, None] + np.arange(4, 12)
    assert errors(values, every(SECOND, 4000))[after].mean() < 5


@SHAPES
def test_a_bad_hour_in_the_first_week_is_not_expected_again(step, level, hour):
    values, times = traffic(step, level, hour, 11)
    since = times - times[0] - (2 * DAY + hour * HOUR)
    usual = errors(values, times)
    after = errors(np.where((since >= 0) & (since < HOUR), 4 * values, values), times)
    for later in (DAY, WEEK):
        rows = np.abs(since - later - HOUR / 2) < HOUR
        assert after[rows].mean() < 1.25 * usual[rows].mean()


@SHAPES
def test_a_day_at_zero_leaves_the_next_days_as_they_were(step, level, hour):
    values, times = traffic(step, level, hour, 23)
    since = times - times[0] - (14 * DAY + hour * HOUR)
    usual, after = errors(values, times), errors(values * ((since < 0) | (since >= DAY)), times)
    rows = since > DAY + HOUR
    assert after[rows].mean() < 1.1 * usual[rows].mean()


@SHAPES
def test_a_cap_bounds_the_forecast_and_its_interval(step, level, hour):
    values, times = traffic(step, level, hour, 5)
    results = run(np.minimum(values, 0.9 * level), times)
    assert results.forecast_upper[2 * DAY // step :].max() == 0.9 * level


def test_a_cap_is_dropped_when_passed_and_found_again_after_a_stray_value():
    values = np.minimum(100, 99 + 3 * noise(3000))
    values[1000] = 101
    upper = run(values).forecast_upper[:, 0]
    assert upper[500:1000].max() == upper[1500:].max() == 100 < upper[1000:1050].max()


def test_a_gauge_that_creeps_up_in_whole_numbers_has_no_cap():
    values = np.round(np.arange(3000) / 40 + noise(3000) / 2)
    assert (run(values).forecast_upper[500:, 0] != np.maximum.accumulate(values)[500:]).all()
