import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from growcast.errors import GrowcastError
from growcast.model.config import configure
from growcast.model.default.bank import DefaultBank
from growcast.model.default.time.calendar import DAY, HOUR, MINUTE, SECOND, WEEK
from growcast.model.layout import stored_fields
from tests.model.batches import feed, noise
from tests.model.default.series import daily, every, run, seasonal

NOISE_MAE = np.sqrt(2 / np.pi)


def errors(values, times, steps, **settings):
    """Of the lead of so many steps, by the row at which it was forecast."""
    lead = (times[steps] - times[0]) / SECOND
    results = run(values, times, lead_times=lead, **settings)
    return np.abs(results.lead_value[:-steps, 0] - values[steps:])


def held(values, lower, upper, steps, start):
    later = values[start + steps :]
    return np.mean((lower[start:-steps] <= later) & (later <= upper[start:-steps]))


@pytest.mark.parametrize("step", [20 * SECOND, 7 * MINUTE, 10 * MINUTE, 45 * MINUTE, HOUR])
@pytest.mark.parametrize("lead", [4 * HOUR, DAY, WEEK])
def test_a_daily_cycle_is_foreseen_at_any_step_and_lead(step, lead):
    values, times = seasonal(14 * DAY // step, step)
    assert errors(values, times, lead // step)[4 * DAY // step :].mean() < 1.6 * NOISE_MAE


def test_a_weekend_is_foreseen():
    times = every(HOUR, 24 * 42)
    values = daily(times) - 25 * (times % WEEK > 5 * DAY) + noise(len(times))
    assert errors(values, times, 48)[24 * 28 :].mean() < 1.6 * NOISE_MAE


def test_an_hourly_job_is_foreseen():
    times = every(MINUTE, 6 * 1440)
    job = times % HOUR < 4 * MINUTE
    missed = errors(100 + 50 * job + noise(len(times)), times, 150)
    assert missed[3 * 1440 :][job[3 * 1440 + 150 :]].mean() < 10


@pytest.mark.parametrize("step", [SECOND, MINUTE])
def test_a_period_of_the_series_own_is_followed(step):
    values = 100 + 30 * (np.arange(9000) / 217 % 1) + noise(9000)
    assert np.median(errors(values, every(step, 9000), 100)[5000:]) < 2


def test_a_percentage_is_not_forecast_above_100():
    values, times = seasonal(2000)
    got = run(np.minimum(values, 100), times, lead_times="4h", horizon=5)
    assert got.lead_upper[600:].max() == got.forecast_upper[600:].max() == 100


def test_quarters_keep_their_band():
    quarters = pd.date_range("1950-01-01", periods=280, freq="QS", tz="UTC").as_unit("ms").asi8
    values = 1000 + (5 + 3 * noise(280)).cumsum()
    got = run(values, quarters, lead_times="365d")
    assert held(values, got.lead_lower[:, 0], got.lead_upper[:, 0], 4, 20) > 0.9


def test_a_series_with_state_has_its_cycle_from_the_first_value_on():
    values, times = seasonal(2100)
    before, after = DefaultBank(configure()), DefaultBank(configure(lead_times="6h", horizon=72))
    feed(before, values[:2000], times=times[:2000])
    got, _ = feed(after, values[2000:], after.load(before.dump(0)), times[2000:])
    for forecast in (got.lead_value[:, 0], got.forecast_value[:, -1]):
        assert np.abs(forecast - daily(times[2000:] + 6 * HOUR)).mean() < 3


def test_december_is_foreseen_a_quarter_ahead():
    months = pd.date_range("2015-01-01", periods=69, freq="MS", tz="UTC")
    values = 100 + np.arange(69) + 80 * (months.month == 12) + noise(69)
    results = run(values, months.as_unit("ms").asi8, lead_times="61d,91d", horizon=3)
    np.testing.assert_allclose(results.lead_value[-1], [170, 251], atol=10)
    np.testing.assert_allclose(results.forecast_value[-1, 1:], [170, 251], atol=10)


def test_the_first_day_is_no_worse_than_the_last_value():
    walk, flat = 1000 + noise(3000).cumsum(), 100 + noise(3000)
    times = every(SECOND, 3000)
    assert errors(walk, times, 30).mean() < 1.15 * np.abs(walk[30:] - walk[:-30]).mean()
    assert errors(flat, times, 30).mean() < 1.1 * NOISE_MAE


def test_a_straight_rise_is_continued_before_any_lead_has_passed():
    values = 60 + np.arange(150) / 20 + 0.05 * noise(150)
    ahead = run(values, every(10 * SECOND, 150), lead_times="1h").lead_value[-1, 0]
    assert ahead == pytest.approx(60 + 509 / 20, abs=6)


def test_a_trend_under_a_cycle_is_continued():
    values, times = seasonal(288 * 16)
    values += 5 * (times - times[0]) / DAY
    assert errors(values, times, 288 * 2)[288 * 9 :].mean() < 2


@pytest.mark.parametrize("step", [MINUTE, HOUR])
@pytest.mark.parametrize("wave", [0, 3])
@pytest.mark.parametrize("growth", [4.8, -4.8])
def test_a_steep_trend_is_continued_before_the_weights_have_learned_it(step, wave, growth):
    steps = DAY // step
    day = np.arange(20 * steps) / steps
    values = 200 + growth * day + wave * np.sin(2 * np.pi * day) + 0.02 * noise(len(day))
    got = run(values, every(step, len(day)), lead_times="1d")
    missed = np.abs(got.lead_value[:-steps, 0] - values[steps:])
    assert missed[5 * steps // 2 :].max() < 0.4
    assert missed[10 * steps :].mean() < 0.1
    assert (got.lead_upper - got.lead_lower)[3 * steps :].max() < abs(growth)
    assert held(values, got.lead_lower[:, 0], got.lead_upper[:, 0], steps, 2 * steps) > 0.9


def test_a_jump_on_a_steep_trend_is_followed():
    values = 60 + np.arange(9000) / 300 + 0.02 * noise(9000)
    values[8000:] -= 20
    assert errors(values, every(MINUTE, 9000), 30)[8040:8300].mean() < 1


def test_a_spike_is_ignored_and_a_shift_followed():
    values, times = 100 + noise(6000), every(MINUTE, 6000)
    values[4000:4005] += 500
    values[5000:] += 500
    ahead = run(values, times, lead_times="30m").lead_value[:, 0]
    assert ahead[3900:5000].max() < 110
    assert np.abs(ahead[5035:] - 600).max() < 10


def test_gaps_shift_nothing():
    values, times = seasonal(288 * 30)
    kept = np.repeat(np.random.default_rng(0).random(180) > 0.25, 48)
    results = run(values[kept], times[kept], lead_times="6h")
    assert np.abs(results.lead_value[:, 0] - daily(times[kept] + 6 * HOUR))[2000:].mean() < 0.6


@pytest.mark.parametrize(
    ("start", "day"), [("2025-02-24", "2025-03-31"), ("2025-08-25", "2025-10-03")]
)
def test_a_change_of_clocks_and_a_holiday_are_foreseen(start, day):
    instants = pd.date_range(start, periods=24 * 45, freq="h", tz="UTC")
    local = instants.tz_convert("Europe/Berlin")
    open_ = (local.hour >= 8) & (local.hour < 18) & (local.day_of_week < 5)
    values = 100 + 200 * (open_ & (local.strftime("%m-%d") != "10-03")) + noise(len(local))
    times = instants.as_unit("ms").asi8
    missed = errors(values, times, 48, timezone="Europe/Berlin", holidays="DE")
    assert missed[local[48:].strftime("%F") == day].max() < 15


@pytest.mark.parametrize("coverage", [0.8, 0.95])
@pytest.mark.parametrize("kind", ["walk", "heavy", "daily"])
def test_each_lead_and_each_step_holds_what_it_says(kind, coverage):
    times, random = every(HOUR, 12_000), np.random.default_rng(1)
    values = {
        "walk": 1e4 + noise(12_000).cumsum(),
        "heavy": random.standard_t(2, 12_000),
        "daily": daily(times, 90) * (1 + 0.05 * noise(12_000)),
    }[kind]
    got = run(values, times, lead_times="3h,1d", horizon=12, coverage=coverage)
    shares = [
        held(values, got.lead_lower[:, i], got.lead_upper[:, i], steps, 1000)
        for i, steps in enumerate((3, 24))
    ]
    shares += [
        held(values, got.forecast_lower[:, i], got.forecast_upper[:, i], i + 1, 1000)
        for i in range(12)
    ]
    np.testing.assert_allclose(shares, coverage, atol=0.02)


def test_state_does_not_grow_with_the_lead_and_is_absent_without_one():
    values, times = seasonal(600)
    states = []
    for leads in (None, "1h", "1000d"):
        bank = DefaultBank(configure(lead_times=leads))
        feed(bank, values, times=times)
        states.append(stored_fields(bank.dump(0)))
    none, short, long = (sum(cells.nbytes for cells in state.values()) for state in states)
    assert none < short == long
    assert not any(name.startswith("lead") for name in states[0])


def test_a_series_that_never_changes_has_its_constant_and_no_state():
    bank = DefaultBank(configure(lead_times="1h"))
    results, _ = feed(bank, np.full(50, 7.0))
    assert (np.c_[results.lead_value, results.lead_lower, results.lead_upper] == 7).all()
    assert bank.lead_summary(0).value.tolist() == [7]
    assert len(bank.dump(0)) < 1500


def test_settings_change_without_a_reset_and_a_lead_that_stays_loses_nothing():
    values, times = seasonal(3000)
    whole = run(values, times, lead_times="4h")
    before = DefaultBank(configure(lead_times="1h,4h"))
    feed(before, values[:2000], times=times[:2000])
    after = DefaultBank(configure(lead_times="4h,1d", horizon=5, limit=500))
    rest, _ = feed(after, values[2000:], after.load(before.dump(0)), times[2000:])
    np.testing.assert_array_equal(rest.expected, whole.expected[2000:])
    np.testing.assert_array_equal(rest.lead_upper[:, 0], whole.lead_upper[2000:, 0])
    assert np.abs(rest.lead_value[:, 1] - daily(times[2000:])).mean() < 1


@settings(max_examples=10)
@given(st.lists(st.integers(0, 900), max_size=6))
def test_batches_and_snapshots_change_no_bit(cuts):
    config = configure(lead_times="1h,1d", limit=119, horizon=5)
    values, times = seasonal(900, 10 * MINUTE)
    values[:30] = 100
    bank, parts = DefaultBank(config), []
    slot = bank.add()
    for rows in np.split(np.arange(900), sorted(cuts)):
        parts.append(feed(bank, values[rows], slot, times[rows])[0])
        state, bank = bank.dump(slot), DefaultBank(config)
        slot = bank.load(state)
    whole, _ = feed(DefaultBank(config), values, times=times)
    for column, *pieces in zip(whole, *parts, strict=True):
        np.testing.assert_array_equal(np.concatenate(pieces), column)


numbers = st.sampled_from([0.0, 5e-324, 1.0, 1e300, -1.7e308]) | st.floats(-1e308, 1e308)
spacings = st.sampled_from([0, 1, -HOUR, MINUTE, HOUR, DAY, 90 * DAY, 10**10])
stretches = st.tuples(st.lists(numbers, min_size=1, max_size=4), st.integers(1, 90), spacings)


@settings(max_examples=150)
@given(st.lists(stretches, min_size=1, max_size=6))
def test_any_values_at_any_times_give_a_finite_band(parts):
    values = [value for cycle, repeats, _ in parts for value in cycle * repeats]
    times = np.cumsum([step for cycle, repeats, step in parts for _ in cycle * repeats])
    bank = DefaultBank(configure(lead_times="1ms,1h,400d", limit=2))
    got, _ = feed(bank, values, times=times)
    assert np.isfinite([got.lead_lower, got.lead_upper]).all()
    assert ((got.lead_lower <= got.lead_value) & (got.lead_value <= got.lead_upper)).all()
    assert not (got.reaches_limit[:, 0] < times).any()
    state = stored_fields(bank.dump(0))
    assert [n for n in state if n.startswith("lead") and not np.isfinite(state[n]).all()] == []


@pytest.mark.parametrize("junk", [1e15, -1e300])
@pytest.mark.parametrize("at", [0, 600])
def test_junk_is_forgotten(junk, at):
    values, times = seasonal(288 * 10)
    values[at] = junk
    got = run(values, times, lead_times="1h")
    assert np.abs(got.lead_value[-1000:-12, 0] - values[-988:]).mean() < 1.4 * NOISE_MAE
    assert np.mean((got.lead_upper - got.lead_lower)[-1000:]) < 8


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"lead_times": "soon"}, "not a duration"),
        ({"lead_times": [0]}, "from 1ms"),
        ({"lead_times": "1h,60m"}, "1h twice"),
        ({"lead_times": range(1, 300)}, "at most 288"),
        ({"limit": np.inf}, "finite"),
        ({"limit": 0, "preset": "paper", "length": 99}, "default preset"),
    ],
)
def test_wrong_settings_are_named(given, message):
    with pytest.raises(GrowcastError, match=message):
        configure(**given)
