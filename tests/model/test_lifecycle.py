"""An incident's life, in both presets, and the table of the detector's numbers."""

import ast
from pathlib import Path

import numpy as np
import pytest

from growcast.errors import GrowcastError
from growcast.model import detector_constants
from growcast.model.config import configure
from growcast.model.default.time.calendar import HOUR, MINUTE
from growcast.model.incidents import ACCEPTED, EVIDENCE, HIGH, LOW, RECOVERED
from tests.model.batches import noise, run_paper
from tests.model.default.series import plain, run
from tests.model.default.traffic import flags, is_open


@pytest.mark.parametrize(("minutes", "opens"), [(1, False), (15, False), (16, True), (90, True)])
def test_trouble_opens_an_incident_once_it_has_lasted_min_duration(minutes, opens):
    values, times = plain(3200)
    values[3000:] = np.where(np.arange(200) < minutes, 0, 100 + noise(200) / 2)
    results, usual = run(values, times, min_duration="15m"), run(values, times)
    assert flags(results) == [3015] * opens
    assert np.flatnonzero(results.resolution).tolist() == [3009 + minutes] * opens
    assert set(results.incident_since[is_open(results)]) <= {times[3000]}
    np.testing.assert_array_equal(results.anomaly_score, usual.anomaly_score)
    np.testing.assert_array_equal(results.expected, usual.expected)


def test_two_spikes_are_not_trouble_that_has_lasted():
    values, times = plain(3200)
    values[[3000, 3008]] = 200
    assert flags(run(values, times, min_duration="5m")) == []


def test_accept_after_counts_from_the_opening():
    values, times = plain(4500)
    values[3000:] += 50
    results = run(values, times, min_duration="8h")
    assert np.flatnonzero(is_open(results)).tolist() == list(range(3480, 3840))
    assert results.resolution[3840] == ACCEPTED


def test_trouble_that_turns_round_while_pending_opens_as_what_it_has_become():
    values, times = plain(3200)
    values[3000:3005], values[3005:3100] = 200, 0
    results = run(values, times, min_duration="20m")
    assert flags(results) == [3020]
    assert (results.incident_kind[3020], results.incident_since[3020]) == (LOW, times[3000])


def test_min_duration_holds_for_the_paper_preset_too():
    values = noise(400)
    values[300:] += 1000 * np.arange(1, 101)
    usual, later = (run_paper(values[:310], order=0, min_duration=each) for each in (0, "3m"))
    assert (flags(usual)[0], flags(later)[0]) == (300, 303)
    assert (later.incident_kind[303], later.incident_since[303]) == (HIGH, 300 * MINUTE)


def test_a_negative_min_duration_is_refused():
    with pytest.raises(GrowcastError, match="min_duration must be 0 or more"):
        configure(min_duration=-1)


@pytest.mark.parametrize(("pause", "recovery"), [(30, 62), (90, 10)])
def test_trouble_that_is_soon_back_takes_twice_that_pause_to_end(pause, recovery):
    values, times = plain(3400)
    values[3000:] = 100 + noise(400) / 2
    values[[3000, 3001 + pause]] = 0
    ends = np.flatnonzero(run(values, times).resolution == RECOVERED)
    assert ends.tolist() == [3010, 3001 + pause + recovery]


def missed_job(values):
    for day, late in enumerate(np.random.default_rng(0).integers(0, 60, 11)):
        values[1440 * day + 160 + late :][:20] += 50


FAULTS = {
    "jump": lambda values: values[16_000:16_001].fill(150),
    "drift": lambda values: np.add(values[16_000:], np.arange(1000) / 100, values[16_000:]),
    "variance": lambda values: values[16_000:].put(
        range(200), 100 + np.clip(3 * noise(200, 1), -4, 4)
    ),
    "stillness": lambda values: values[16_000:].fill(100),
    "absence": missed_job,
}


@pytest.mark.parametrize("word", FAULTS)
def test_the_evidence_names_the_test_that_opened_an_incident(word):
    values, times = plain(17_000)
    FAULTS[word](values)
    results = run(values, times)
    row = flags(results, 16_000)[0]
    assert EVIDENCE[results.evidence[row]] == word
    assert times[row] - times[16_000] < 4 * HOUR
    assert not results.evidence[~is_open(results)].any()


def numbers_in(path):
    nodes = ast.walk(ast.parse(path.read_text()))
    constants = (node.value for node in nodes if isinstance(node, ast.Constant))
    return [each for each in constants if type(each) in (int, float) and each not in (0, 0.5, 1, 2)]


def test_the_detectors_numbers_are_few_and_all_in_its_table():
    table = Path(detector_constants.__file__)
    code = [*table.parent.glob("default/detect/*.py"), *table.parent.glob("default/normal/*.py")]
    code = [table.with_name("lifecycle.py"), *(path for path in code if path.stem != "profile")]
    assert {path.name: numbers_in(path) for path in code if numbers_in(path)} == {}
    assert len(numbers_in(table)) <= 60
