import numpy as np
import pytest

from growcast.model.default.time.calendar import DAY, HOUR, MINUTE, SECOND, WEEK
from tests.model.batches import noise
from tests.model.default.series import (
    START,
    assert_sound,
    daily,
    every,
    mean_error,
    plain,
    run,
    seasonal,
)

NOISE_MAE = 0.8


def error_ahead(results, values, steps, start):
    return np.abs(results.forecast_value[start:-steps, steps - 1] - values[start + steps :]).mean()


def covered(results, values, steps, start):
    later = values[start + steps :]
    lower, upper = results.forecast_lower, results.forecast_upper
    inside = (lower[start:-steps, steps - 1] <= later) & (later <= upper[start:-steps, steps - 1])
    return inside.mean()


@pytest.mark.parametrize("step", [250, 15 * SECOND, 7 * MINUTE, HOUR, DAY, 91 * DAY])
def test_the_step_is_inferred_despite_gaps_and_repeats(step):
    times = step * np.cumsum([1, 1, 1, 1, 40, 1, 0, 1, 2, 1]) - 1000 * DAY
    results = run(noise(10), times, horizon=3)
    assert (results.forecast_time[3:] - times[3:, None] == step * np.arange(1, 4)).all()


def test_the_step_is_inferred_despite_jitter_and_follows_a_change():
    times = np.cumsum([MINUTE] * 100 + [HOUR] * 20) + (1000 * noise(120)).astype(int)
    steps = run(noise(120), times).forecast_time[:, 0] - times
    assert set(steps[10:100]) == {MINUTE}
    assert set(steps[110:]) == {HOUR}


@pytest.mark.parametrize("step", [20 * SECOND, MINUTE, 5 * MINUTE, 7 * MINUTE, HOUR])
def test_a_daily_season_is_learned_at_any_step(step):
    length = max(5 * DAY // step, 1000)
    values, times = seasonal(length, step)
    results = run(values, times, horizon=100)
    assert error_ahead(results, values, 100, length * 3 // 4) < 1.6 * NOISE_MAE


@pytest.mark.parametrize("step", [30 * MINUTE, HOUR, DAY])
def test_a_weekly_season_is_learned(step):
    times = every(step, max(8 * WEEK // step, 400))
    values = daily(times) - 25 * (times % WEEK > 5 * DAY) + noise(len(times))
    steps = DAY // step
    results = run(values, times, horizon=steps)
    assert error_ahead(results, values, steps, len(times) // 2) < 1.6 * NOISE_MAE


def test_sharp_daily_edges_are_foreseen():
    times = every(5 * MINUTE, 4000)
    values = 20 + 60 * (times % DAY > DAY / 2) + noise(4000)
    assert mean_error(run(values, times), values, 2000) < 1.3 * NOISE_MAE


def test_gaps_and_jitter_do_not_shift_the_season():
    random = np.random.default_rng(0)
    times = every(HOUR, 3000) + random.integers(-MINUTE, MINUTE, 3000)
    times = times[np.repeat(random.random(600) > 0.1, 5)]
    values = daily(times) + noise(len(times))
    results = run(values, times, horizon=24)
    errors = results.forecast_value[1000:] - daily(results.forecast_time[1000:])
    assert np.abs(errors).mean() < 0.5


def test_a_trend_goes_on():
    values = 0.5 * np.arange(2000) + noise(2000)
    assert error_ahead(run(values, horizon=50), values, 50, 1000) < 0.2 * 25


@pytest.mark.parametrize(
    "values",
    [
        1.02 ** np.arange(800),
        (-1.02) ** np.arange(800),
        noise(800).cumsum().cumsum(),
        np.random.default_rng(0).standard_cauchy(800),
    ],
    ids=["growing", "swinging", "smooth", "wild"],
)
def test_long_forecasts_stay_within_a_width_of_the_range_seen(values):
    results = run(values, horizon=288)
    assert_sound(results)
    low, high = np.minimum.accumulate(values), np.maximum.accumulate(values)
    assert (results.forecast_value.max(axis=1) <= high + 1.001 * (high - low)).all()
    assert (results.forecast_value.min(axis=1) >= low - 1.001 * (high - low)).all()


def test_a_longer_horizon_only_adds_steps():
    short, long = (run(*seasonal(700), horizon=horizon) for horizon in (5, 288))
    for field in ("forecast_time", "forecast_value", "forecast_lower", "forecast_upper"):
        np.testing.assert_array_equal(getattr(short, field), getattr(long, field)[:, :5])
    assert long.forecast_time[-1, -1] == START + (699 + 288) * 5 * MINUTE


@pytest.mark.parametrize("coverage", [0.5, 0.8, 0.95, 0.99])
@pytest.mark.parametrize("draw", ["standard_normal", "standard_cauchy", "lognormal", "random"])
def test_intervals_cover_what_they_say(draw, coverage):
    values = getattr(np.random.default_rng(0), draw)(size=10_000)
    missed = 1 - covered(run(values, coverage=coverage), values, 1, 1000)
    assert missed == pytest.approx(1 - coverage, abs=0.01)


def test_intervals_are_little_wider_than_the_noise_needs():
    results = run(*plain(5000))
    assert np.mean((results.upper - results.lower)[500:]) < 1.15 * 2 * 1.96


def test_intervals_widen_ahead_only_where_errors_add_up():
    def widening(values):
        results = run(values, horizon=16)
        assert 0.88 < covered(results, values, 16, 1000) < 0.99
        widths = (results.forecast_upper - results.forecast_lower)[1000:].mean(axis=0)
        return widths[-1] / widths[0]

    assert widening(noise(5000)) < 1.15
    assert 3 < widening(noise(5000).cumsum()) < 5
