import numpy as np
import pytest

from growcast.model.default.time.calendar import DAY, HOUR, MINUTE, SECOND, WEEK
from growcast.model.detector_constants import WARM_UP
from tests.model.batches import noise
from tests.model.default.series import daily, every, flagged, plain, run, seasonal

KINDS = {
    "noise": plain,
    "daily": seasonal,
    "hourly": lambda length, seed: seasonal(length, HOUR, seed),
}


@pytest.fixture(params=[(kind, seed) for kind in KINDS for seed in (1, 2)], ids=str)
def series(request):
    kind, seed = request.param
    return KINDS[kind](4000, seed=seed)


@pytest.mark.parametrize("kind", KINDS)
def test_normal_noise_is_flagged_less_than_once_in_20000_steps_or_a_year(kind):
    flags = sum(len(flagged(*KINDS[kind](10_000, seed=seed))) for seed in range(10))
    assert flags < 100_000 / (8766 if kind == "hourly" else 20_000)


def test_quiet_while_warming_up():
    values, times = plain(WARM_UP)
    values[[5, 40, 90]] = 1e6
    results = run(values, times)
    assert not results.anomaly.any()
    assert (results.anomaly_score[1:] == 0).all()


@pytest.mark.parametrize("size", [8, -8, 1000])
def test_a_spike_or_drop_is_flagged_once(series, size):
    values, times = series
    values[2000] += size
    assert flagged(values, times) == [2000]


@pytest.mark.parametrize("size", [6, -6, 30, 500])
def test_a_level_shift_is_flagged_and_becomes_normal(series, size):
    values, times = series
    values[2000:] += size
    first, *others = flagged(values, times)
    assert 2000 <= first < 2010
    assert len(others) <= 1
    assert all(row < 2200 for row in others)


def test_more_variance_is_flagged_without_a_storm(series):
    values, times = series
    values[2000:] += 4 * noise(2000, seed=9)
    first, *others = flagged(values, times)
    assert 2000 <= first < 2030
    assert len(others) <= 3


def test_less_variance_is_flagged():
    values, times = plain(4000)
    values[2000:] = 100 + (values[2000:] - 100) / 20
    (row,) = flagged(values, times)
    assert 2000 <= row < 2050


def test_a_flat_line_is_flagged(series):
    values, times = series
    values[2000:] = values[2000]
    first, *others = flagged(values, times)
    assert 2000 < first < 2040
    assert len(others) <= 1


@pytest.mark.parametrize("first", [10, 1000, 1e15, 1e308])
def test_one_incident_does_not_hide_the_next(series, first):
    values, times = series
    values[[2000, 2100, 2300, 2500]] += [first, 10, -10, 10]
    assert flagged(values, times) == [2000, 2100, 2300, 2500]


def test_a_junk_first_value_hides_nothing(series):
    values, times = series
    values[[0, 400]] += [1e15, 12]
    assert flagged(values, times) == [400]


def test_an_incident_that_gets_far_worse_is_flagged_again():
    values, times = plain(3000)
    values[[2000, 2010, 2020]] += [8, 9, 500]
    assert flagged(values, times) == [2000, 2020]


@pytest.mark.parametrize("gap", [2, 5, 12, 140, 10_000])
@pytest.mark.parametrize("step", [5 * MINUTE, HOUR])
def test_a_gap_is_no_anomaly_and_hides_none(step, gap):
    times = every(step, 3000)
    times[2000:] += gap * step
    values = daily(times) + noise(3000)
    values[2030] += 12
    assert flagged(values, times) == [2030]


def test_a_nightly_job_stops_being_news():
    values, times = plain(20 * 288)[0], every(5 * MINUTE, 20 * 288)
    values[200::288] += 40
    values[4000] += 40
    assert [row for row in flagged(values, times) if row > 3 * 288] == [4000]


SCHEDULES = {
    "office hours": lambda day, hour: (day < 5) & (hour >= 9) & (hour < 17),
    "quiet weekends": lambda day, hour: day < 5,
    "weekly job": lambda day, hour: (day == 6) & (hour >= 2) & (hour < 2.25),
}


@pytest.mark.parametrize("step", [MINUTE, 5 * MINUTE, HOUR])
@pytest.mark.parametrize("schedule", SCHEDULES)
def test_a_weekly_schedule_stops_being_news(schedule, step):
    times = every(step, 10 * WEEK // step)
    values = (
        50
        + 30 * SCHEDULES[schedule]((times // DAY + 3) % 7, times % DAY / HOUR)
        + noise(len(times))
    )
    late = [row for row in flagged(values, times) if row * step > 3 * WEEK]
    assert len(late) <= 3


@pytest.mark.parametrize(("hours_late", "size"), [(0, 400), (6, 30)])
def test_a_weekly_job_that_is_far_larger_or_off_its_time_is_news(hours_late, size):
    values, times = plain(6 * 2016)[0], every(5 * MINUTE, 6 * 2016)
    values[500 : 5 * 2016 : 2016] += 30
    odd = 500 + 5 * 2016 + 12 * hours_late
    values[odd] += size
    *absent, last = [row for row in flagged(values, times) if row > 3 * 2016]
    assert (len(absent), last) == (hours_late > 0, odd)


def test_a_daily_edge_stops_being_news_in_a_quick_series():
    times = every(10 * SECOND, 8 * 8640)
    values = 50 + 30 * (times % DAY > DAY / 2) + noise(len(times))
    assert [row for row in flagged(values, times) if row > 3 * 8640] == []


@pytest.mark.parametrize("period", [60, 100, 200])
def test_a_sawtooth_stops_being_news(period):
    values = np.arange(8000) % period + noise(8000) / 10
    assert sum(row > 2000 for row in flagged(values)) <= 1


def test_a_missing_season_is_flagged():
    times = every(5 * MINUTE, 4000)
    busy = (times % DAY > DAY / 2) & (np.arange(4000) < 3000)
    missed = np.flatnonzero((times % DAY > DAY / 2) & ~busy)[0]
    assert missed in flagged(20 + 50 * busy + noise(4000), times)


def test_sensitivity_moves_the_flag_and_not_the_score():
    values, times = plain(20_000)
    values[500::500] += np.linspace(2, 14, 39)
    runs = {level: run(values, times, sensitivity=level) for level in (0.5, 1, 1.5)}
    assert runs[0.5].anomaly.sum() < runs[1].anomaly.sum() < runs[1.5].anomaly.sum()
    for level, results in runs.items():
        np.testing.assert_array_equal(results.anomaly_score, runs[1].anomaly_score)
        assert (results.anomaly_score[results.anomaly] > 1 / level).all()
