"""A series of a released format goes on with its skill, and the upgrade flags nothing."""

from pathlib import Path

import numpy as np
import pytest

from growcast import Forecaster
from growcast.model.default.time.calendar import HOUR, MINUTE
from tests.model.batches import noise
from tests.model.default.traffic import Service

FIXTURES = Path(__file__).parents[2] / "fixtures"
VERSIONS = pytest.mark.parametrize("version", ["v1", "v2"])
SERVICE = Service(5 * MINUTE, 100, 15, seed=5)
KNOWN = SERVICE.row(18, -5)
"""The saved forecasters have learned the values before this row, up to a Friday morning."""


def history():
    """Traffic, and a job each night."""
    values = SERVICE.requests(29)
    for day in range(28):
        values[SERVICE.rows(day, 11, HOUR / 3)] += 400
    return values


def saved(version, name="seasonal"):
    return Forecaster.from_bytes((FIXTURES / version / f"{name}.forecaster").read_bytes())


def go_on(forecaster, values):
    times = SERVICE.times(29).tolist()
    return [forecaster.learn(values[row], times[row]) for row in range(KNOWN, len(values))]


@VERSIONS
def test_it_flags_nothing_and_forecasts_as_well_as_a_series_that_was_never_saved(version):
    values = history()[: SERVICE.row(28)]
    outcomes = go_on(saved(version), values)
    assert outcomes[0].step == KNOWN + 1
    assert not any(outcome.anomaly for outcome in outcomes)
    day = slice(KNOWN, KNOWN + 288)
    errors = np.abs([outcome.expected for outcome in outcomes[:288]] - values[day])
    assert errors.mean() < 1.3 * np.abs(SERVICE.watch(values).expected - values)[day].mean()


@VERSIONS
@pytest.mark.parametrize("after", [30, 60])
def test_an_outage_hours_after_the_upgrade_is_an_incident_against_the_old_profile(version, after):
    values, times = history(), SERVICE.times(29).tolist()
    forecaster = saved(version)
    for row in range(KNOWN, KNOWN + after + 24):
        forecaster.learn(values[row] * (row < KNOWN + after), times[row])
    assert (forecaster.incident.kind, forecaster.incident.since) == ("low", times[KNOWN + after])
    assert forecaster.incident.usual == pytest.approx(values[row], rel=0.2)


@pytest.mark.parametrize(("more", "open_for"), [(20, 29), (100, 60)])
def test_an_open_incident_lasts_until_it_recovers_or_is_accepted(more, open_for):
    """It was saved an hour into an outage."""
    values, times, forecaster = history(), SERVICE.times(29).tolist(), saved("v2", "outage")
    values[KNOWN : KNOWN + more] = 0
    incidents = []
    for row in range(KNOWN, KNOWN + 600):
        assert not forecaster.learn(values[row], times[row]).anomaly
        incidents.append((incident := forecaster.incident) and (incident.since, incident.kind))
    assert incidents == [(times[KNOWN - 12], "low")] * open_for + [None] * (600 - open_for)


@pytest.mark.parametrize("more", [50, 10_000])
def test_an_accepted_change_stays_normal_and_so_does_what_came_before_it(more):
    """It was saved ten hours after a doubling had been accepted."""
    values = history()[: SERVICE.row(28)]
    values[KNOWN : KNOWN + more] *= 2
    assert not any(outcome.anomaly for outcome in go_on(saved("v2", "doubled"), values))


def test_the_wider_limits_of_an_accepted_change_carry_over():
    values = 2 * history()
    times, rows = SERVICE.times(29).tolist(), range(KNOWN, KNOWN + 72)
    forecaster = saved("v2", "doubled")
    scores = [forecaster.learn(values[row], times[row]).anomaly_score for row in rows]
    assert max(scores) < 0.5


def test_an_incident_that_is_accepted_at_the_upgrade_leaves_its_level_as_normal():
    values, times, forecaster = history() / 2, SERVICE.times(29).tolist(), saved("v2", "outage")
    rows = range(KNOWN + 60, KNOWN + 120)
    assert not any(forecaster.learn(values[row], times[row]).anomaly for row in rows)
    assert forecaster.incident is None
    assert forecaster.learn(0.0, times[rows.stop]).anomaly


def disk():
    return 1e9 + np.cumsum(2e4 + 5e3 * noise(SERVICE.row(28), SERVICE.seed))


def test_a_disk_of_the_first_release_goes_on_growing_with_no_flag():
    assert not any(outcome.anomaly for outcome in go_on(saved("v1", "growing"), disk()))
