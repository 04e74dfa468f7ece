"""Situations in which one rule could undo another: growth, earlier trouble, accepted changes."""

import numpy as np
import pytest

from growcast.model.default.time.calendar import DAY, HOUR, MINUTE
from growcast.model.incidents import EVIDENCE, LOW, RECOVERED
from tests.model.batches import noise
from tests.model.default.series import plain, run
from tests.model.default.traffic import SERVICES, Service, flags, is_open


@pytest.fixture(params=SERVICES, ids=lambda service: f"{service.step // 1000}s-{service.level}")
def service(request):
    return request.param


def days_of(service, count):
    return (service.times(count) - service.times(1)[0]) / DAY


def evidence_at(results, row):
    return EVIDENCE[results.evidence[row]]


@pytest.mark.parametrize(("gain", "scatter"), [(0.02, 0.001), (0.03, 0), (-0.01, 0.002)])
def test_steady_growth_is_no_news_and_a_jump_in_it_is(service, gain, scatter):
    days, start = days_of(service, 17), service.row(15)
    values = service.level * (1 + gain * days + scatter * noise(len(days), service.seed))
    values[start:] *= 1.1
    assert flags(service.watch(values), service.row(4), start + 30) == [start]


def test_a_count_that_stops_is_heard_of_by_one_who_asked_for_drops(service):
    counts = np.random.default_rng(service.seed).poisson(6, len(service.times(11))).astype(float)
    stop = service.rows(9, 0, 3 * HOUR)
    counts[stop] = 0
    results = service.watch(counts, direction="low")
    (row,) = flags(results, service.row(8))
    assert stop.start <= row < stop.start + 24
    assert (results.incident_kind[row : stop.stop] == LOW).all()


def test_a_fall_in_a_sale_is_flagged_though_it_lands_near_an_ordinary_day(service):
    values = service.requests(21) * np.interp(days_of(service, 21), [18, 18.25], [1, 3])
    fall = service.rows(19, 0, HOUR)
    values[fall] /= 4
    assert flags(service.watch(values), fall.start, fall.start + 6)


def test_a_crash_loop_is_one_incident_from_its_second_crash(service):
    values, loop = service.requests(11), service.rows(9, -2, 5 * HOUR)
    since = np.arange(loop.stop - loop.start) * service.step
    values[loop] *= np.where(since % (20 * MINUTE) < 5 * MINUTE, 0.02, 1)
    results = service.watch(values)
    first, *others = flags(results, loop.start - 30)
    assert first == loop.start
    assert len(others) <= 1
    assert is_open(results)[loop][since >= 20 * MINUTE].all()
    assert not is_open(results)[loop.stop + HOUR // service.step :].any()


def test_what_is_usual_for_a_queue_is_never_negative(service):
    values = np.maximum(service.requests(14) - 1.5 * service.level, 0)
    evening, morning = service.rows(12, 8, HOUR / 2), service.rows(12, 16, HOUR / 2)
    values[evening] = values[morning] = 10 * service.level
    results = service.watch(values)
    assert flags(results, evening.start, evening.start + 3)
    assert results.usual.min() == 0


def test_two_earlier_troubles_at_that_time_of_day_excuse_no_outage(service):
    values, outage = service.memory(19), service.rows(16, 2, HOUR)
    values[service.row(8, 2)] *= 0.9
    values[service.rows(9, 0, 4 * HOUR)] = values[outage] = 0
    assert flags(service.watch(values), service.row(10)) == [outage.start]


def test_a_daily_outage_is_flagged_on_its_first_three_days(service):
    values, outages = service.memory(14), [service.rows(day, 0, HOUR) for day in (9, 10, 11)]
    for rows in outages:
        values[rows] = 0
    assert flags(service.watch(values), service.row(8), outages[-1].stop) == [
        rows.start for rows in outages
    ]


def test_an_unreported_change_does_not_shorten_the_incident_of_a_larger_one(service):
    values, small, large = service.memory(11), service.row(9), service.row(9, 5.8)
    values[small:] += 0.06 * service.level
    values[large:] += 0.15 * service.level
    results = service.watch(values, min_deviation="10%")
    assert flags(results, small) == [large]
    assert is_open(results)[large : large + 6 * HOUR // service.step].all()


def test_the_recovery_from_an_hour_at_the_old_normal_is_no_news(service):
    values, dip = service.memory(14), service.rows(11, 0, HOUR)
    values[service.row(9) :] *= 2
    values[dip] /= 2
    results = service.watch(values)
    assert flags(results, dip.stop) == []
    assert not is_open(results)[dip.stop + 15 :].any()


def test_an_outage_a_day_after_the_end_of_a_long_one_is_news(service):
    values, again = service.requests(19), service.rows(17, 0, HOUR)
    values[service.rows(15, 0, DAY)] = values[again] = 0
    assert flags(service.watch(values), service.row(15, 1)) == [again.start]


@pytest.mark.parametrize(("step", "calm"), [(MINUTE, 10), (15 * MINUTE, 4), (HOUR, 2), (DAY, 2)])
def test_the_calm_that_ends_an_incident_suits_the_step(step, calm):
    values = 100 + noise(2100)
    values[2000:2003], values[2003:2013] = 0, 100 + noise(10) / 2
    results = run(values, np.arange(2100) * step)
    assert np.flatnonzero(results.resolution == RECOVERED).tolist() == [2002 + calm]


def test_an_outage_in_hourly_traffic_is_over_two_hours_after_it():
    service = Service(HOUR, 800, 13, seed=3)
    values, outage = service.requests(30), service.rows(24, -1, 3 * HOUR)
    values[outage] = 0
    open_rows = np.flatnonzero(is_open(service.watch(values))[service.row(20) :]) + service.row(20)
    assert open_rows.tolist() == list(range(outage.start, outage.stop + 1))


def test_a_doubled_latency_is_seen_among_larger_spikes(service):
    random, slow = np.random.default_rng(service.seed), service.rows(15, 0, 2 * HOUR)
    values = service.memory(17)
    values *= 1 + (random.random(len(values)) < 0.03) * random.lognormal(1.2, 0.5, len(values))
    values[slow] *= 2
    results = service.watch(values)
    assert evidence_at(results, slow.start + 10) in ("departure", "shift")
    assert is_open(results)[slow.start + 10 : slow.stop].all()
    assert not is_open(results)[slow.stop + 25]


def test_a_small_shift_is_flagged_as_its_evidence_adds_up():
    values, times = plain(16_000)
    values[15_000:] += 2
    results = run(values, times)
    assert 15_004 < flags(results, 3000)[0] < 15_060


def test_a_young_series_flags_only_gross_trouble():
    def flagged_at(row, size):
        values, times = plain(3100)
        values[row] += size
        return flags(run(values, times), row, row + 1) == [row]

    assert [flagged_at(110, 10), flagged_at(110, 40), flagged_at(3000, 10)] == [False, True, True]


@pytest.mark.parametrize("weekend", [0.3, 0.6, 2])
@pytest.mark.parametrize("first_day", [3, 4, 5, 6])
def test_a_first_monday_is_no_news(first_day, weekend):
    service = Service(5 * MINUTE, 100, 12, seed=first_day)
    days = days_of(service, 8)
    by_day = np.sin(np.pi * days) ** 4 * np.where((days >= 5) & (days < 7), weekend, 1)
    values = (1 + 9 * by_day) * (1 + noise(len(days), first_day) / 33)
    known = days >= first_day
    results = run(values[known], service.times(8)[known])
    assert not results.anomaly[days[known] >= 7].any()


@pytest.mark.parametrize("minutes", [90, 150])
def test_jitter_in_a_step_between_whole_hours_does_not_forget_the_week(minutes):
    service = Service(minutes * MINUTE, 100, 14, seed=1)
    values, times = service.memory(80), service.times(80)
    values[days_of(service, 80) % 7 >= 5] /= 2
    jitter = np.random.default_rng(1).integers(-2000, 2000, len(times))
    weekends = 7
    assert len(flags(run(values, times + jitter), service.row(28))) < weekends / 2


@pytest.mark.parametrize(("accept_after", "gap"), [("5m", 0), ("10m", 0), (None, 7 * HOUR)])
def test_a_change_that_is_accepted_after_few_values_hides_no_outage(accept_after, gap):
    service = SERVICES[1]
    values, times, change = service.memory(13), service.times(13), service.row(10)
    outage = slice(change + 48, change + 60)
    values[change:] *= 2
    values[outage] = 0
    times[change + 1 :] += gap
    results = run(values, times, accept_after=accept_after)
    assert flags(results, change, outage.stop) == [change, outage.start]


@pytest.mark.parametrize("hour", [-6, -3, 0, 18])
def test_an_outage_is_flagged_the_day_after_hourly_traffic_has_doubled(hour):
    service = Service(HOUR, 100, 14, seed=7)
    values, outage = service.requests(27), service.rows(24 + (hour > 0), -2, 2 * HOUR)
    values[service.row(23, hour - 3) :] *= 2
    values[outage] = 0
    assert service.watch(values).incident_kind[outage.stop - 1] == LOW


def test_an_outage_that_was_accepted_is_flagged_when_it_comes_back(service):
    values = service.requests(11)
    first, second = service.rows(9, -4, 8 * HOUR), service.rows(9, 6, HOUR)
    values[first] = values[second] = 0
    assert flags(service.watch(values), first.start, second.stop) == [first.start, second.start]
