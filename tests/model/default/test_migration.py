"""A series of format version 1 goes on with its skill, and the upgrade flags nothing."""

from pathlib import Path

import numpy as np
import pytest

from growcast import Forecaster
from growcast.model.default.time.calendar import HOUR, MINUTE
from tests.model.default.traffic import Service

SAVED = Path(__file__).parents[2] / "fixtures/v1/seasonal.forecaster"
SERVICE = Service(5 * MINUTE, 100, 15, seed=5)
KNOWN = SERVICE.row(18, -5)
"""The saved forecaster has learned the values before this row, up to a Friday morning."""


def history():
    """Traffic, and a job each night."""
    values = SERVICE.requests(29)
    for day in range(28):
        values[SERVICE.rows(day, 11, HOUR / 3)] += 400
    return values


def go_on(values):
    forecaster, times = Forecaster.from_bytes(SAVED.read_bytes()), SERVICE.times(29).tolist()
    return [forecaster.learn(values[row], times[row]) for row in range(KNOWN, len(values))]


def test_it_flags_nothing_and_forecasts_as_well_as_a_series_that_was_never_saved():
    values = history()[: SERVICE.row(28)]
    outcomes = go_on(values)
    assert outcomes[0].step == KNOWN + 1
    assert not any(outcome.anomaly for outcome in outcomes)
    day = slice(KNOWN, KNOWN + 288)
    errors = np.abs([outcome.expected for outcome in outcomes[:288]] - values[day])
    assert errors.mean() < 1.3 * np.abs(SERVICE.watch(values).expected - values)[day].mean()


@pytest.mark.parametrize("after", [30, 60])
def test_an_outage_hours_after_the_upgrade_is_an_incident_against_the_old_profile(after):
    values, times = history(), SERVICE.times(29).tolist()
    forecaster = Forecaster.from_bytes(SAVED.read_bytes())
    for row in range(KNOWN, KNOWN + after + 24):
        forecaster.learn(values[row] * (row < KNOWN + after), times[row])
    assert (forecaster.incident.kind, forecaster.incident.since) == ("low", times[KNOWN + after])
    assert forecaster.incident.usual == pytest.approx(values[row], rel=0.2)
