"""The hour, the year, a series' own period, and the calendar's effect on the day and week."""

import numpy as np
import pandas as pd
import pytest

from growcast.model.config import configure
from growcast.model.default.bank import DefaultBank
from growcast.model.default.time.calendar import DAY, HOUR, MINUTE, SECOND, WEEK, YEAR
from growcast.model.layout import stored_fields
from tests.model.batches import feed, noise
from tests.model.default.series import daily, every, mean_error, milliseconds, run

NOISE_MAE = 0.8
SHAPES = pytest.mark.parametrize(
    ("step", "level", "seed"), [(15 * SECOND, 1e7, 1), (MINUTE, 200, 2), (5 * MINUTE, 0.02, 3)]
)
BERLIN = {"timezone": "Europe/Berlin"}


def noisy(shape, level, seed):
    return level * shape * (1 + noise(len(shape), seed) / 100)


def period_of(values, times):
    bank = DefaultBank(configure())
    feed(bank, values, times=times)
    return stored_fields(bank.dump(0))["seasons.period"]


@SHAPES
@pytest.mark.parametrize(("minute", "begins"), [(0, 0), (35, 2 * DAY)])
def test_an_hourly_job_is_expected_within_two_days(step, level, seed, minute, begins):
    times = every(step, (begins + 4 * DAY) // step) // step * step
    running = ((times - minute * MINUTE) % HOUR < 10 * MINUTE) & (times - times[0] > begins)
    values = noisy(1.0 + running, level, seed)
    starts = np.flatnonzero(np.diff(running * 1) > 0)[-48:] + 1
    assert np.abs(run(values, times).expected - values)[starts].mean() < 0.15 * level


@pytest.mark.parametrize(("freq", "month"), [("MS", 12), ("ME", 7)])
@pytest.mark.parametrize("seed", range(3))
def test_a_yearly_peak_is_expected_in_the_fifth_year(freq, month, seed):
    dates = pd.date_range("2015-01-01", "2020-01-01", freq=freq, inclusive="left")
    values = noisy(1.0 + (dates.month == month), 300, seed)
    peak = np.flatnonzero(dates.month == month)[-1]
    results = run(values, milliseconds(dates), horizon=3)
    assert results.expected[peak] == pytest.approx(600, rel=0.15)
    assert results.forecast_value[peak - 3, 2] == pytest.approx(600, rel=0.15)


@pytest.mark.parametrize(("step", "ahead"), [(DAY, 90), (WEEK, 13)])
def test_the_seasons_of_the_year_are_foreseen_a_quarter_ahead(step, ahead):
    times = every(step, 6 * YEAR // step)
    values = 100 + 20 * np.sin(2 * np.pi * times / YEAR) + noise(len(times))
    errors = run(values, times, horizon=ahead).forecast_value[:-ahead, -1] - values[ahead:]
    assert np.abs(errors[len(times) // 2 :]).mean() < 2.5 * NOISE_MAE


WAVES = {
    "sine": lambda phase: 10 * np.sin(2 * np.pi * phase),
    "sawtooth": lambda phase: 30 * (phase % 1),
    "pulse": lambda phase: 20.0 * (phase % 1 < 0.2),
}


@pytest.mark.parametrize("wave", WAVES)
@pytest.mark.parametrize(
    ("step", "steps"), [(SECOND, 50), (MINUTE, 37), (MINUTE, 433.2), (DAY, 29.53)]
)
def test_a_period_of_its_own_is_found_and_forecast(wave, step, steps):
    times, shape = every(step, 9000), WAVES[wave](np.arange(9000) / steps)
    values, ahead = 1e6 + shape + noise(9000), min(int(steps * 0.6), 100)
    assert period_of(values, times) / step == pytest.approx(steps, rel=0.005)
    if (wave, steps) == ("pulse", 433.2):
        ahead = 5  # Its edges are too rare for the regressions that reach further.
    errors = run(values, times, horizon=ahead).forecast_value[:-ahead, -1] - values[ahead:]
    # A long sawtooth's drop is met a few steps off, which leaves 0.3 to 0.5, by the noise's seed.
    share = 0.55 if (wave, steps) == ("sawtooth", 433.2) else 0.35
    assert np.abs(errors[6000:]).mean() < share * np.abs(shape - np.median(shape)).mean()


def test_a_period_is_found_on_top_of_the_day_and_despite_gaps():
    kept = np.random.default_rng(0).random(8000) > 0.05
    times = every(MINUTE, 8000)
    values = daily(times) + WAVES["sine"](np.arange(8000) / 47) + noise(8000)
    assert period_of(values[kept], times[kept]) == pytest.approx(47 * MINUTE, rel=0.005)


@pytest.mark.parametrize("kind", ["noise", "trend", "day", "hour"])
def test_noise_trends_and_the_calendar_are_no_period_of_its_own(kind):
    times = every(MINUTE, 30_000)
    shapes = {"trend": times / HOUR, "day": daily(times), "hour": 50 * (times % HOUR < MINUTE * 4)}
    assert period_of(shapes.get(kind, 0) + noise(30_000), times) == 0


def office(step, start, weeks, level, seed, closed=None):
    """Values, times and local dates of a place that is busy from 9 to 17 on weekdays."""
    times = milliseconds([start])[0] + step * np.arange(weeks * WEEK // step)
    local = pd.to_datetime(times, unit="ms", utc=True).tz_convert("Europe/Berlin").tz_localize(None)
    busy = (local.hour >= 9) & (local.hour < 17) & (local.day_of_week < 5)
    return noisy(1.0 + 3 * (busy & (local.normalize() != closed)), level, seed), times, local


@SHAPES
@pytest.mark.parametrize("start", ["2025-03-10", "2025-10-06"])
def test_a_change_of_clocks_is_no_event(step, level, seed, start):
    values, times, _ = office(step, start, 4, level, seed)
    results, week = run(values, times, **BERLIN), WEEK // step
    errors = np.abs(results.expected - values).reshape(4, week).mean(axis=1)
    assert errors[3] < 1.15 * errors[2]
    assert not results.anomaly[3 * week - DAY // step :].any()


@SHAPES
def test_a_holiday_is_no_incident_and_teaches_nothing(step, level, seed):
    day = pd.Timestamp("2025-05-01")
    values, times, local = office(step, "2025-04-07", 5, level, seed, closed=day)
    easter = (local >= "2025-04-18") & (local < "2025-04-22")
    values[easter] = noisy(np.ones(easter.sum()), level, seed)
    results = run(values, times, holidays="DE", **BERLIN)
    assert not results.anomaly[local >= "2025-04-28"].any()
    errors = pd.Series(np.abs(results.expected - values)).groupby(local.normalize()).mean()
    assert errors["2025-05-08"] < 1.25 * errors["2025-05-06":"2025-05-07"].mean()


def test_a_series_that_is_given_a_zone_keeps_its_profiles():
    times = every(HOUR, 1000)
    values, bank = daily(times) + noise(1000), DefaultBank(configure())
    feed(bank, values[:900], times=times[:900])
    zoned = DefaultBank(configure(timezone="Asia/Tokyo"))
    results, _ = feed(zoned, values[900:], zoned.load(bank.dump(0)), times[900:])
    assert mean_error(results, values[900:], 0) < 1.3 * NOISE_MAE


def test_the_search_ends_where_a_huge_value_drowns_all_others():
    values = np.array([0, 5e-324, 1, 1e150] * 28 + [-1.7e308, 5e-324] * 200)
    assert np.isfinite(run(values, every(DAY, len(values))).forecast_value).all()
