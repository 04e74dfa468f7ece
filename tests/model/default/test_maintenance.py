"""Values in a maintenance window, and incidents that a person ends."""

import numpy as np
import pytest

from growcast.model.config import configure
from growcast.model.default.time.calendar import HOUR
from growcast.model.incidents import ACCEPTED, HIGH, LOW
from growcast.model.presets import open_bank
from growcast.pipeline.problems.level import AGREEMENT
from tests.model.default.traffic import MONDAY, SERVICES, flags, is_open

pytestmark = pytest.mark.parametrize("service", SERVICES, ids=lambda each: f"{each.step}ms")


class Watched:
    def __init__(self, service, values, window=slice(0), **settings):
        self.bank = open_bank(configure(**settings))
        self.slot, self.values, self.at = self.bank.add(), values, 0
        self.times = MONDAY + service.step * np.arange(len(values))
        self.muted = np.zeros(len(values), bool)
        self.muted[window] = True

    def until(self, end=None):
        rows, self.at = slice(self.at, end), end
        slots = np.full(len(self.values[rows]), self.slot)
        return self.bank.update(slots, self.times[rows], self.values[rows], self.muted[rows])[0]


def quiet_flags(service, values, start):
    """The values that noise alone brings near to a flag."""
    return set((start + np.flatnonzero(service.watch(values).anomaly_score[start:] > 0.7)).tolist())


@pytest.mark.parametrize("factor", [0, 0.5, 4])
@pytest.mark.parametrize("hours", [1, 9])
def test_a_window_opens_nothing_and_leaves_no_trace(service, factor, hours):
    values, window = service.requests(12), service.rows(9, -2, hours * HOUR)
    anyway = quiet_flags(service, values, window.start)
    values[window] *= factor
    results = Watched(service, values, window).until()
    assert not is_open(results)[window].any()
    assert set(flags(results, window.start)) <= anyway
    assert not results.disturbance[window].any()
    assert results.disturbance[window.stop :][:20].max() < AGREEMENT
    late = slice(window.stop - 4, window.stop)
    assert (
        np.abs(results.expected - values)[late].mean() < 0.2 * values[late].mean() + service.level
    )


@pytest.mark.parametrize("early", [0, 1])
@pytest.mark.parametrize(("kind", "settings"), [("count", {}), ("memory", {"direction": "high"})])
def test_what_a_window_added_up_to_opens_nothing_after_it(service, kind, settings, early):
    values, windows = service.memory(12), [service.rows(day, -3, 3 * HOUR) for day in range(3, 11)]
    if kind == "count":
        values = np.random.default_rng(service.seed).poisson(3, len(values)).astype(float)
    anyway = quiet_flags(service, values, 0)
    for window in windows:
        values[window.start : window.stop - early] = 0
    results = Watched(service, values, np.r_[*windows], **settings).until()
    assert {at for each in windows for at in flags(results, each.stop, each.stop + 20)} <= anyway


def test_slight_trouble_that_outlasts_a_window_is_found_anew(service):
    values, window = service.memory(11), service.rows(9, 0, 3 * HOUR)
    values[window.start :] += 0.03 * service.level
    results = Watched(service, values, window).until()
    assert flags(results, window.stop, window.stop + 30)


def test_trouble_that_outlasts_a_window_opens_at_its_end(service):
    values, window = service.requests(11), service.rows(9, -8, 8 * HOUR)
    usual = values[window.stop]
    values[window.start :] = 0
    results = Watched(service, values, window).until()
    assert flags(results, window.start, window.stop + 10) == [window.stop]
    assert results.incident_kind[window.stop] == LOW
    assert results.incident_since[window.stop] == MONDAY + window.stop * service.step
    assert results.usual[window.stop] == pytest.approx(usual, rel=0.2)
    accepted = np.flatnonzero(results.resolution == ACCEPTED)[-1]
    assert (accepted - window.stop) * service.step == pytest.approx(6 * HOUR, rel=0.05)


def test_what_comes_in_every_window_does_not_become_a_habit(service):
    values = service.requests(13)
    windows = [service.rows(day, 0, HOUR) for day in range(2, 12)]
    rows = np.concatenate([np.arange(each.start, each.stop) for each in windows])
    values[rows] = 0
    learned = Watched(service, values.copy()).until()
    results = Watched(service, values, rows[rows < windows[-1].start]).until()
    assert windows[-1].start not in flags(learned)
    assert flags(results, windows[-1].start)[0] <= windows[-1].start + 2
    assert not results.anomaly[[each.stop for each in windows[5:]]].any()  # Past the first weekend


def test_an_incident_from_before_stays_open_and_is_not_flagged_again(service):
    values, window = service.memory(4), service.rows(2, 0, 8 * HOUR)
    values[window.start - 5 : window.stop] *= 1.5
    values[window.start + 9 : window.stop] *= 10
    results = Watched(service, values, window).until()
    assert flags(results, window.start - 9) == [window.start - 5]
    assert is_open(results)[window].all() and not is_open(results)[-1]


def test_an_interrupted_incident_opens_again_after_the_window(service):
    values, window = service.memory(4), service.rows(2, 0, 2 * HOUR)
    values[window.start - 5 :] *= 1.5
    series = Watched(service, values, window)
    assert is_open(series.until(window.start))[-1]
    assert series.bank.interrupt(series.slot, accept=False)
    assert not is_open(series.until(window.stop)).any()
    assert series.until().incident_opened[0]


@pytest.mark.parametrize("factor", [0.4, 3])
@pytest.mark.parametrize("after", [1, 30])
@pytest.mark.parametrize("kind", ["requests", "memory"])
def test_an_accepted_level_is_normal_and_the_next_trouble_is_seen(service, kind, after, factor):
    values, start = getattr(service, kind)(12), service.row(9, -1)
    anyway = quiet_flags(service, values, start)
    values[start:] *= factor
    later = service.row(11)
    values[later:] *= 5
    series = Watched(service, values)
    assert is_open(series.until(start + after))[-1]
    assert series.bank.interrupt(series.slot, accept=True)
    assert not series.bank.interrupt(series.slot, accept=True)
    results = series.until(later + 1)
    *false, last = [at for at in flags(results) if start + after + at not in anyway]
    assert start + after + last == later
    # A couple of dozen values give the new noise only roughly.
    assert len(false) <= 1 and (results.anomaly_score[false] < 1.2).all()
    assert results.usual[26] == pytest.approx(values[start + after + 26], rel=0.15)


def test_far_worse_trouble_right_after_an_acceptance_is_flagged(service):
    values, start = service.memory(4), service.row(2)
    values[start:] *= 1.5
    values[start + 12 :] *= 10
    series = Watched(service, values)
    series.until(start + 10)
    series.bank.interrupt(series.slot, accept=True)
    results = series.until(start + 20)
    assert flags(results) == [2] and results.incident_kind[-1] == HIGH


def test_a_level_can_be_accepted_in_a_window(service):
    values, window = service.memory(4), service.rows(2, 0, max(HOUR, 60 * service.step))
    values[window.start :] *= 2
    series = Watched(service, values, window)
    series.until(window.start + 20)
    assert series.bank.interrupt(series.slot, accept=True)
    assert flags(series.until()) == []


def test_the_paper_preset_opens_nothing_in_a_window(service):
    values = service.memory(3)[:400]
    values[[200, 300]] = 0
    results = Watched(service, values, slice(190, 210), preset="paper", length=400).until()
    assert not results.anomaly[190:210].any() and results.incident_opened[300]
