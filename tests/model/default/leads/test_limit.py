import numpy as np
import pytest

from growcast.model.config import configure
from growcast.model.default.bank import DefaultBank
from growcast.model.default.time.calendar import DAY, HOUR, MINUTE, SECOND
from tests.model.batches import feed, noise
from tests.model.default.series import every, run


def disk(step, days, growth, seed=0):
    """It swings by day, and logs take 10 points until they are deleted each night."""
    times = every(step, days * DAY // step)
    day = (times - times[0]) / DAY
    cycle = 3 * np.sin(2 * np.pi * day) + 10 * (times % DAY / DAY)
    return 40 + growth * day + cycle + 0.2 * noise(len(times), seed), times


def reached(values, times, limit):
    return run(values, times, limit=limit).reaches_limit[:, 0]


@pytest.mark.parametrize("step", [MINUTE, 10 * MINUTE, HOUR])
@pytest.mark.parametrize("growth", [2.2, 7])
@pytest.mark.parametrize("sign", [1, -1], ids=["used", "free"])
def test_a_filling_disk_is_announced_days_ahead(step, growth, sign):
    values, times = disk(step, int(50 / growth) + 1, growth)
    full = times[np.argmax(values >= 90)]
    found = reached(sign * values, times, sign * 90)
    before = (full - 2 * DAY <= times) & (times < full)
    assert np.isfinite(found[before]).all()
    assert abs(np.median(found[before]) - full) < 3 * HOUR
    assert (found[values >= 90] == times[values >= 90]).all()


@pytest.mark.parametrize("step", [MINUTE, HOUR])
@pytest.mark.parametrize("seed", range(3))
def test_a_steady_disk_is_never_announced_even_after_a_large_file(step, seed):
    values, times = disk(step, 30, 0, seed)
    values[len(values) // 2 + 7 * seed :] += 15
    assert np.isnan(reached(values, times, 90)).all()


def test_a_clean_up_each_weekend_is_learned():
    values, times = disk(HOUR, 50, 0)
    values += 25 * ((times - times[0]) / (7 * DAY) % 1)
    assert np.isnan(reached(values, times, 90)[24 * 15 :]).all()


def test_the_announcement_ends_once_the_growth_does():
    values, times = disk(HOUR, 20, 0)
    values += 2 * np.minimum((times - times[0]) / DAY, 14)
    found = reached(values, times, 95)
    assert np.isfinite(found[24 * 14])
    assert np.isnan(found[24 * 17 :]).all()


def test_a_runaway_log_is_announced_hours_ahead():
    values, times = disk(MINUTE, 6, 0)
    start = 5 * 1440 + 200
    values[start:] += 0.1 * np.arange(len(values) - start)
    full = np.argmax(values >= 90)
    found = reached(values, times, 90)
    assert np.abs(found[full - 240 : full] - times[full]).max() < 1.5 * HOUR


@pytest.mark.parametrize("step", [SECOND, DAY, 7 * DAY])
def test_a_line_is_continued_at_any_step(step):
    times = every(step, 300)
    found = reached(np.arange(300) + 0.5 * noise(300), times, 400)
    assert abs(found[-1] - times[0] - 400 * step) < 5 * step


def test_a_daily_peak_that_passes_the_limit_is_foreseen():
    values, times = disk(10 * MINUTE, 6, 0)
    found, over = reached(values, times, 48), times[values >= 48]
    calm = np.flatnonzero(values < 44)
    calm = calm[(calm > 4 * 144) & (calm < 5 * 144)]
    assert np.abs(found[calm] - over[np.searchsorted(over, times[calm])]).max() < 2 * HOUR


def test_a_date_is_not_lost_as_the_third_day_begins():
    values, times = disk(10 * MINUTE, 3, 10)
    assert np.isfinite(reached(values, times, 100)[7 * 144 // 4 :]).all()


@pytest.mark.parametrize("seed", range(3))
def test_a_peak_of_working_days_is_foreseen_across_the_weekend(seed):
    times = every(30 * MINUTE, 48 * 28)
    day = (times - times[0]) / DAY
    busy = np.where(day % 7 < 5, 400, 220) * np.sin(np.pi * day) ** 8
    values = (100 + busy) * (1 + 0.04 * noise(len(day), seed))
    found, over = reached(values, times, 400), times[values >= 400]
    weekend = np.flatnonzero((day > 18.8) & (day < 21))
    assert np.abs(found[weekend] - over[np.searchsorted(over, times[weekend])]).max() < HOUR


@pytest.mark.parametrize("sign", [1, -1], ids=["used", "free"])
def test_a_weekly_backup_on_a_filling_disk_sets_the_date(sign):
    values, times = disk(HOUR, 40, 0.7)
    values += 25 * (np.arange(len(values)) % 168 // 2 == 30)
    full = np.argmax(values >= 85)
    found = reached(sign * values, times, sign * 85)
    assert np.abs(found[full - 96 : full] - times[full]).max() < 2 * HOUR


def test_a_peak_of_one_week_is_not_expected_in_the_next():
    values, times = disk(HOUR, 30, 0)
    values[24 * 9 : 24 * 9 + 3] += 60
    assert np.isnan(reached(values, times, 90)[24 * 13 :]).all()


def test_a_limit_that_is_lowered_past_the_series_has_been_reached():
    values, times = disk(HOUR, 10, 4)
    before, after = (DefaultBank(configure(limit=limit)) for limit in (95, 65))
    feed(before, values[:-1], times=times[:-1])
    results, _ = feed(after, values[-1:], after.load(before.dump(0)), times[-1:])
    assert results.reaches_limit.item() == after.lead_summary(0).reaches_limit == times[-1]


def test_a_series_that_began_beyond_its_limit_finds_its_side():
    values, times = disk(HOUR, 10, 0)
    values[:5] += 55
    assert np.isnan(reached(values, times, 90)[24 * 4 :]).all()
