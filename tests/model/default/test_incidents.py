"""Situations in which anyone on call would agree on the outcome."""

import numpy as np
import pytest

from growcast.model.default.time.calendar import DAY, HOUR, MINUTE
from growcast.model.incidents import ACCEPTED, FLAT, HIGH, LOW, NOISY, RECOVERED
from tests.model.batches import noise
from tests.model.default.series import flagged, plain, run
from tests.model.default.traffic import SERVICES, Service, flags, is_open


@pytest.fixture(params=SERVICES, ids=lambda service: f"{service.step // 1000}s-{service.level}")
def service(request):
    return request.param


def assert_one_incident(results, rows, kind):
    """It opens at once, stays open, and recovers soon after."""
    (first,) = flags(results, rows.start - 30, rows.stop + 100)
    assert rows.start <= first < rows.start + 3
    assert (results.incident_kind[first : rows.stop] == kind).all()
    assert len(set(results.incident_since[first : rows.stop])) == 1
    assert RECOVERED in results.resolution[rows.stop : rows.stop + 15]


def test_an_outage_at_night_is_flagged_though_the_day_has_seen_a_larger_drop(service):
    values = service.requests(17)
    by_day, by_night = service.rows(8, 0, HOUR / 2), service.rows(15, 12, HOUR)
    values[by_day] /= 3
    values[by_night] = 0
    results = service.watch(values)
    assert_one_incident(results, by_day, LOW)
    assert_one_incident(results, by_night, LOW)
    assert results.usual[by_night] == pytest.approx(service.level, rel=0.2)


@pytest.mark.parametrize("steps", [4, 20])
def test_a_blip_does_not_hide_the_outage_after_it(service, steps):
    values, outage = service.requests(11), service.rows(9, 0, HOUR)
    values[outage.start - steps] *= 1.6
    values[outage] = 0
    results = service.watch(values)
    assert flags(results, outage.start, outage.start + 3)
    assert (results.incident_kind[outage][3:] == LOW).all()


def test_hours_at_a_third_are_one_incident(service):
    values, trouble = service.requests(11), service.rows(9, -1, 3 * HOUR)
    values[trouble] /= 3
    results = service.watch(values)
    assert_one_incident(results, trouble, LOW)
    assert flags(results, trouble.stop) == []
    assert results.usual[trouble] == pytest.approx(3 * values[trouble], rel=0.25)


@pytest.mark.parametrize("days", [1, 3])
def test_days_at_zero_teach_nothing_and_the_recovery_is_no_news(service, days):
    values, outage = service.requests(22), service.rows(14, 0, days * DAY)
    undisturbed = service.watch(values)
    values[outage] = 0
    results = service.watch(values)
    assert flags(results, service.row(13)) == [outage.start]
    after = slice(outage.stop + HOUR // service.step, None)
    errors = [np.abs(each.expected - values)[after].mean() for each in (results, undisturbed)]
    assert days > 1 or errors[0] < 1.15 * errors[1]


def test_a_huge_incident_hides_no_plain_one_in_heavy_tails(service):
    tails = np.random.default_rng(service.seed).standard_t(4, len(service.times(12)))
    values, first, second = service.level * (1 + tails / 100), service.row(8), service.row(10)
    values[first : first + 10] *= 20
    values[second : second + 30] *= 1.18
    results = service.watch(values)
    assert flags(results, first, first + 3)
    assert flags(results, second, second + 6)


@pytest.mark.parametrize("side", [1, -1])
def test_a_leak_of_one_deviation_an_hour_is_flagged_within_half_a_day(service, side):
    values, start = service.memory(11), service.row(9)
    hours = np.arange(len(values) - start) * service.step / HOUR
    values[start:] += side * service.level / 100 * hours
    assert flags(service.watch(values), start, service.row(9, 12))


def test_half_the_traffic_after_a_gap_is_flagged(service):
    values, times, gap = service.requests(11), service.times(11), service.rows(9, -1, 2 * HOUR)
    values[gap.stop :] /= 2
    assert gap.start in flagged(np.delete(values, gap), np.delete(times, gap))


@pytest.mark.parametrize(("factor", "added"), [(2, 0), (0.5, 0), (1, 5)])
def test_a_lasting_change_is_one_incident_and_then_the_new_normal(service, factor, added):
    values, start = service.requests(20), service.row(9)
    values[start:] = factor * values[start:] + added * service.level
    results = service.watch(values)
    assert flags(results, start - 30) == [start]
    (accepted,) = np.flatnonzero(results.resolution[start:] == ACCEPTED)
    assert accepted * service.step == 6 * HOUR
    assert is_open(results)[start : start + accepted].all()


def test_a_nightly_job_is_no_news_and_its_absence_is(service):
    values, missed = service.memory(13)[: service.row(12)], service.rows(11, 11, 15 * MINUTE)
    for day in range(11):
        values[service.rows(day, 11, HOUR / 2)] *= 2
    (row,) = flags(service.watch(values), service.row(4))
    assert missed.start <= row < missed.stop


def test_a_heap_that_is_collected_every_few_hours_is_no_news(service):
    times = service.times(14)
    values = service.memory(14) + service.level * ((times - times[0]) / (7.3 * HOUR) % 1)
    assert flags(service.watch(values), service.row(3)) == []


@pytest.mark.parametrize("unit", [1, 1 / 60])
def test_an_error_now_and_then_is_no_news_and_a_burst_is(service, unit):
    counts = np.random.default_rng(service.seed).poisson(0.002, len(service.times(11)))
    start = service.row(9)
    counts[start : start + 10] = 5
    assert flags(service.watch(counts * unit), service.row(4)) == [start]


@pytest.mark.parametrize(
    ("settings", "heard"),
    [
        ({}, [0, 1, 2]),
        ({"min_deviation": 1}, [1, 2]),
        ({"min_deviation": "5%"}, [1, 2]),
        ({"min_deviation": "50%"}, [1]),
        ({"direction": "low"}, [1]),
        ({"direction": "high", "min_deviation": 1}, [2]),
    ],
)
def test_direction_and_least_deviation_silence_only_what_they_name(service, settings, heard):
    values, rows = np.full(len(service.times(8)), 41.2), [service.row(day) for day in (2, 4, 6)]
    values[rows[0] :] = 41.21
    values[rows[1] : rows[1] + 5], values[rows[2] : rows[2] + 5] = 15, 60
    assert flags(service.watch(values, **settings)) == [rows[each] for each in heard]


def test_the_end_of_an_unreported_drop_is_no_rise():
    service = SERVICES[0]
    values = service.requests(11)
    values[service.rows(9, 0, 9 * HOUR)] = 0
    assert flags(service.watch(values, direction="high"), service.row(8)) == []


@pytest.mark.parametrize(("accept_after", "minutes"), [("20m", 20), ("4d", 5760), (None, 360)])
def test_accept_after_is_how_long_a_change_stays_open(accept_after, minutes):
    values, times = plain(12_000)
    values[3000:] += 50
    results = run(values, times, accept_after=accept_after)
    assert np.flatnonzero(is_open(results)).tolist() == list(range(3000, 3000 + minutes))
    assert results.resolution[3000 + minutes] == ACCEPTED
    assert results.resolved_since[3000 + minutes] == times[3000]


def test_a_slow_series_is_given_twelve_steps():
    values = np.r_[noise(300), 50 + noise(100)]
    assert is_open(run(values, np.arange(400) * DAY)).sum() == 12


def test_an_expert_is_born_where_a_change_is_accepted():
    values, times = plain(3400)
    values[3000:] += 50
    weights = run(values, times, epoch=1000).expert_count
    assert np.flatnonzero(np.diff(weights)).tolist() == [998, 1998, 2998, 3359]


@pytest.mark.parametrize("step", [1000, MINUTE, HOUR])
def test_gross_trouble_is_an_incident_from_step_100(step):
    values = 100 + noise(300)
    values[100:140] = 0
    assert_one_incident(run(values, np.arange(300) * step, accept_after="9d"), slice(100, 140), LOW)


def test_a_target_that_goes_down_is_an_incident_each_time():
    values = np.ones(3000)
    values[500:520] = values[600:603] = values[2000:2100] = 0
    results = run(values)
    for rows in (slice(500, 520), slice(2000, 2100)):
        assert is_open(results)[rows].all()
    assert flags(results) == [500, 600, 2000]


def test_a_stuck_value_is_flat_until_it_moves():
    values, times = plain(4000)
    values[2000:2200] = 100
    results = run(values, times)
    (row,) = flags(results)
    assert (results.incident_kind[row:2200] == FLAT).all()
    assert not is_open(results)[2230:].any()


def test_a_series_that_is_all_over_the_place_is_noisy_and_no_storm():
    values, times = plain(6000)
    values[2000:] += 300 * noise(4000, seed=3)
    results = run(values, times)
    assert len(flags(results)) <= 3
    assert results.incident_kind[2300] == NOISY
    assert not is_open(results)[2500:].any()


def test_an_incident_that_turns_round_is_resolved_for_another():
    values, times = plain(3000)
    values[2000:2050] += 30
    values[2050:2100] -= 30
    results = run(values, times)
    assert flags(results) == [2000, 2052]
    assert (results.resolved_kind[2052], results.incident_kind[2052]) == (HIGH, LOW)


@pytest.mark.parametrize(
    "settings", [{"sensitivity": 3}, {"direction": "low"}, {"min_deviation": 20}], ids=str
)
def test_what_is_reported_changes_no_forecast_or_score(settings):
    values, times = plain(4000)
    values[2000:2500] += 15
    usual, other = run(values, times), run(values, times, **settings)
    assert flags(usual) != flags(other)
    np.testing.assert_array_equal(usual.expected, other.expected)
    np.testing.assert_array_equal(usual.anomaly_score, other.anomaly_score)


@pytest.mark.parametrize("first_day", [0, 5])
def test_ordinary_traffic_is_quiet_once_it_has_seen_a_week(first_day):
    service = SERVICES[1]
    start = first_day * DAY // service.step
    values, times = service.requests(30)[start:], service.times(30)[start:]
    assert [row for row in flagged(values, times) if row > 7 * DAY // service.step] == []


@pytest.mark.parametrize("first_day", [0, 2, 4, 5])
@pytest.mark.parametrize("step", [5 * MINUTE, 30 * MINUTE])
def test_the_mondays_after_the_first_weekends_are_no_news(first_day, step):
    flagged_mondays = 0
    for seed in range(8):
        service, start = Service(step, 100, 15, seed), first_day * DAY // step
        values, times = service.requests(16)[start:], service.times(16)[start:]
        flagged_mondays += sum(
            (start + row) * step // DAY in (7, 14) for row in flagged(values, times)
        )
    assert flagged_mondays <= 1


def test_a_first_morning_is_no_news_and_an_outage_in_it_is(service):
    values, rows = service.requests(3)[service.row(0, 12) :], slice(0, DAY // service.step)
    times = service.times(3)[service.row(0, 12) :]
    assert flagged(values[rows], times[rows]) == []
    noon = 11 * HOUR // service.step
    values[noon:] = 0
    assert flagged(values[rows], times[rows])[0] == noon


def test_a_young_series_has_an_incident_for_each_of_its_first_outages():
    values, starts = 100 + noise(3000), [250, 800, 1400, 2000]
    for start in starts:
        values[start : start + 100] = 0
    results = run(values)
    assert flags(results) == starts
    assert all((results.incident_kind[start : start + 100] == LOW).all() for start in starts)
