import sys

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from growcast.model.config import configure
from growcast.model.default.bank import DefaultBank
from growcast.model.default.time.calendar import HOUR, MINUTE, SECOND
from growcast.model.layout import stored_fields
from tests.model.batches import feed, noise
from tests.model.default.series import assert_sound, every, mean_error, plain, run, seasonal

LARGEST = sys.float_info.max
ORDINARY = {
    "noise": lambda: plain(5000),
    "walk": lambda: (1000 + noise(5000).cumsum(), every(MINUTE, 5000)),
    "daily": lambda: seasonal(5000),
    "hourly": lambda: seasonal(5000, HOUR),
    "wave": lambda: (10 * np.sin(np.arange(5000) / 8) + noise(5000), every(SECOND, 5000)),
}
SHOCKS = {
    "one 1e15": (1, 1e15),
    "one 1e308": (1, 1e308),
    "one -1e308": (1, -1e308),
    "five 1e15": (5, 1e15),
    "a jump of 500": (5000, 500),
}


@pytest.mark.parametrize("at", [0, 3, 40, 600, 2500])
@pytest.mark.parametrize("shock", SHOCKS)
@pytest.mark.parametrize("kind", ORDINARY)
def test_a_shock_is_forgotten_in_1000_steps(kind, shock, at):
    values, times = ORDINARY[kind]()
    values, times = values[: at + 2000], times[: at + 2000]
    length, size = SHOCKS[shock]
    shocked = values.copy()
    shocked[at : at + length] += size
    results = run(shocked, times, horizon=2)
    assert_sound(results)
    calm = run(values, times)
    assert mean_error(results, shocked, at + 1000) < 1.15 * mean_error(calm, values, at + 1000)
    widths = [np.mean((one.upper - one.lower)[at + 1000 :]) for one in (results, calm)]
    assert widths[0] < 1.5 * widths[1]


@pytest.mark.parametrize("constant", [0.0, 100.0, 1e-7])
def test_a_constant_series_is_forecast_exactly_and_can_wake(constant):
    values = np.r_[np.full(20_000, constant), plain(2000)[0]]
    results = run(values, horizon=3)
    assert_sound(results)
    assert (results.forecast_value[:20_000] == constant).all()
    assert mean_error(results, values, 21_000) < 0.8 * 1.15
    # A first event or two in a series of zeros could be a rare error of any size.
    assert np.flatnonzero(results.anomaly)[0] == (20_000 if constant else 20_002)
    assert not results.anomaly[20_500:].any()
    assert 0.92 < np.mean(((results.lower <= values) & (values <= results.upper))[21_000:]) < 0.98


def test_a_series_can_fall_silent_and_wake_again():
    values = np.r_[plain(1000)[0], np.full(20_000, 100.0), plain(2000, seed=1)[0]]
    results = run(values)
    assert_sound(results)
    assert mean_error(results, values, 22_000) < 0.8 * 1.15
    assert not results.anomaly[21_500:].any()


def test_mostly_zeros():
    random = np.random.default_rng(0)
    values = (random.random(5000) < 0.03) * random.exponential(10, 5000)
    results = run(values, horizon=3)
    assert_sound(results)
    assert mean_error(results, values, 100) < 1.15 * values[100:].mean()
    assert results.anomaly.sum() <= 5


def test_a_job_that_recurs_on_a_silent_series_is_foreseen():
    values = 5.0 * (np.arange(2000) % 12 == 3)
    assert mean_error(run(values), values, 500) < 0.1 * values.mean()


@pytest.mark.parametrize("length", [20, 200])
def test_a_gauge_that_moves_in_stairs_is_held(length):
    values = np.repeat(noise(50), length)
    start = 5 * length
    assert (
        mean_error(run(values), values, start) < 1.15 * np.abs(np.diff(values[start - 1 :])).mean()
    )


@pytest.mark.parametrize("mean", [0.5, 3, 100])
def test_counts(mean):
    values = np.random.default_rng(0).poisson(mean, 5000).astype(float)
    results = run(values, horizon=3)
    assert_sound(results)
    assert mean_error(results, values, 100) < 1.15 * np.abs(values - np.median(values)).mean()
    assert (results.forecast_lower >= 0).all()
    assert results.anomaly.sum() <= 2


@pytest.mark.parametrize(("factor", "offset"), [(1e-9, 0), (1e12, 0), (1e250, 0), (1e-2, 1e9)])
def test_units_and_offset_do_not_matter(factor, offset):
    values, times = seasonal(3000)
    values[2000] += 15
    usual, moved = run(values, times), run(values * factor + offset, times)
    np.testing.assert_allclose((moved.expected - offset) / factor, usual.expected, atol=0.01)
    assert (moved.anomaly == usual.anomaly).all()


def test_ten_million_steps():
    bank = DefaultBank(configure())
    slot, (values, times) = bank.add(), seasonal(288 * 350)
    errors = []
    for repeat in range(100):
        results, _ = feed(bank, values, slot, times + repeat * len(times) * 5 * MINUTE)
        errors.append(mean_error(results, values, 2000))
    assert_sound(results)
    assert results.step[-1] > 10_000_000
    assert max(errors) < 1.05 * errors[0]


extremes = st.sampled_from([0.0, 5e-324, 1e-300, 1.0, 1e300, LARGEST, -LARGEST])
stretches = st.tuples(
    st.lists(extremes | st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=5),
    st.integers(1, 60),
    st.sampled_from([0, 1, -HOUR, SECOND, HOUR, 10**11]),
)


PAST_THE_CEILING = [([0.0], 1, HOUR), ([1.0], 15, 0), ([0.0, 0.0, 0.0, 0.0, 5e-324], 54, 0)]
ACCEPTED_AS_FLAT_TWICE = [
    ([0.0, 1e300], 20, 0),
    ([0.0, 1e300], 29, HOUR),
    ([0.0], 14, HOUR),
    ([0.0, 1e300], 4, 1),
    ([0.0, 0.0, -LARGEST], 11, 0),
    ([0.0], 22, 0),
    ([0.0], 30, 10**11),
]


@settings(max_examples=200)
@example(PAST_THE_CEILING, 0)
@example(ACCEPTED_AS_FLAT_TWICE, 0)
@given(st.lists(stretches, min_size=1, max_size=8), st.integers(-(10**14), 10**14))
def test_nothing_turns_non_finite(parts, start):
    values = [value for cycle, repeats, _ in parts for value in cycle * repeats]
    spacings = [step for cycle, repeats, step in parts for _ in cycle * repeats]
    times = start + np.cumsum([0, *spacings])
    bank = DefaultBank(configure(horizon=20))
    results, _ = feed(bank, [0.0, *values], times=times)
    assert_sound(results)
    assert (results.forecast_time[:, 0] > times).all()
    assert all(np.isfinite(cells).all() for cells in stored_fields(bank.dump(0)).values())
