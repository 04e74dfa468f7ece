import copy
import math
from datetime import datetime, timedelta, timezone

import numpy as np
import pytest

from growcast import Forecaster, GrowcastError, tracking_regret
from growcast.model.config import configure
from growcast.model.presets import open_bank
from growcast.model.tracking import TrackingRegret
from tests.model.batches import feed, noise

both_presets = pytest.mark.parametrize(
    "settings",
    [{"epoch": 16, "horizon": 3}, {"preset": "paper", "length": 200, "horizon": 3}],
    ids=["default", "paper"],
)


def learn(forecaster, values, start=0):
    return [forecaster.learn(value, step * 60_000) for step, value in enumerate(values, start)]


@both_presets
def test_it_gives_what_the_workers_bank_gives(settings):
    forecaster, config = Forecaster(**settings), configure(**settings)
    outcomes = learn(forecaster, noise(200))
    results, names = feed(open_bank(config), noise(200))
    for field in outcomes[0]._fields[:-1]:
        np.testing.assert_array_equal(
            [getattr(o, field) for o in outcomes], getattr(results, field)
        )
    assert [point.upper for point in forecaster.forecast()] == results.forecast_upper[-1].tolist()
    assert forecaster.weights == dict(zip(names[-1], results.weights[-1], strict=False))
    assert forecaster.regret == (results.regret[-1], results.regret_bound[-1])
    tracking = TrackingRegret(config, 4)
    tracking.update(results.loss, results.expert_losses, names)
    regret = tracking_regret([o.loss for o in outcomes], [o.expert_losses for o in outcomes], 4)
    assert regret[-1] == tracking.regret


@both_presets
@pytest.mark.parametrize("cut", [0, 1, 64, 77])
def test_it_goes_on_from_bytes_as_if_it_had_not_stopped(settings, cut):
    forecaster, values = Forecaster(**settings), noise(100)
    learn(forecaster, values[:cut])
    restored = Forecaster.from_bytes(forecaster.to_bytes())
    assert (restored.forecast(), restored.weights) == (forecaster.forecast(), forecaster.weights)
    assert repr(learn(restored, values[cut:], cut)) == repr(learn(forecaster, values[cut:], cut))
    assert restored.to_bytes() == forecaster.to_bytes()


@both_presets
def test_a_new_one_has_nothing_to_say(settings):
    forecaster = Forecaster(**settings)
    assert (forecaster.forecast(), forecaster.weights, forecaster.regret) == ([], {}, (0, 0))


def test_a_copy_is_independent():
    forecaster = Forecaster()
    forecaster.learn(1)
    assert copy.deepcopy(forecaster).learn(2).step == forecaster.learn(2).step == 2


def test_damaged_bytes_are_refused():
    data = Forecaster().to_bytes()
    for damaged in (b"", bytes(4), data[:-1], data[:50] + b"?" + data[51:], b"\xff" * 8):
        with pytest.raises(GrowcastError, match="corrupt"):
            Forecaster.from_bytes(damaged)


@pytest.mark.parametrize(
    "time",
    [
        -3_600_000,
        np.int64(-3_600_000),
        datetime(1969, 12, 31, 23),
        datetime(1970, 1, 1, 1, tzinfo=timezone(timedelta(hours=2))),
        np.datetime64("1969-12-31T23"),
    ],
)
def test_timestamps_of_any_kind_and_none_for_on_time(time):
    forecaster = Forecaster()
    forecaster.learn(1, time)
    forecaster.learn(1, 0)
    forecaster.learn(1)
    assert forecaster.forecast()[0].timestamp == 7_200_000


@pytest.mark.parametrize("lead", [7200, "2h", timedelta(hours=2), np.timedelta64(2, "h")])
def test_durations_of_any_kind(lead):
    assert Forecaster(lead_times=lead).to_bytes() == Forecaster(lead_times=[7200.0]).to_bytes()


@pytest.mark.parametrize(
    "observation",
    [(math.nan,), (math.inf,), (10**400,), (True,), ("1",), (None,), (1, 1.5e9), (1, 10**18)],
)
def test_a_bad_observation_is_refused_and_changes_nothing(observation):
    forecaster = Forecaster()
    forecaster.learn(1)
    before = forecaster.to_bytes()
    with pytest.raises(GrowcastError, match="must be"):
        forecaster.learn(*observation)
    assert forecaster.to_bytes() == before


def test_the_paper_preset_counts_clipping_and_stops_at_its_limit():
    forecaster = Forecaster(preset="paper", length=3, epoch=2)
    learn(forecaster, [0, 5, 2.5])
    assert forecaster.clipped == 1
    with pytest.raises(GrowcastError, match="holds 3 observations"):
        forecaster.learn(1)
