import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from growcast import Forecaster, GrowcastError, backtest, tracking_regret
from growcast.model.default.forecast.experts import STANDING
from growcast.model.own_experts import BUILT_IN_NAMES


def walk(seed=0, steps=2000):
    """A random walk, and forecasts of each next value that are ten times better than the last."""
    random = np.random.default_rng(seed)
    values = random.normal(size=steps + 1).cumsum()
    return values[:-1], values[1:] + random.normal(0, 0.1, steps)


def run(values, **own):
    return backtest(pd.DataFrame({"value": values, **own}), own_experts=list(own))


def error(results, start, end=None):
    return (results["expected"] - results["value"])[start:end].abs().mean()


def teach(forecaster, values, plan):
    return [forecaster.learn(v, forecasts={"plan": f}) for v, f in zip(values, plan, strict=True)]


@pytest.mark.parametrize("seed", range(3))
def test_a_good_forecast_brings_the_error_under_a_quarter_and_narrows_the_band(seed):
    values, plan = walk(seed)
    alone, helped = run(values), run(values, plan=plan)
    assert error(helped, 1) < error(alone, 1) / 4
    assert helped["weight_plan"].iloc[-1] > 0.9
    assert 0.92 < helped["value"].between(helped["lower"], helped["upper"]).mean() < 0.97
    assert (helped["upper"] - helped["lower"]).mean() < (alone["upper"] - alone["lower"]).mean() / 3


@pytest.mark.parametrize("fault", [1000, -1000, 1e308, np.tile([1000, 0], 500)])
def test_one_that_goes_wrong_does_little_harm_and_changes_no_incident(fault):
    values, plan = walk()
    plan[1000:] += fault
    values[1500:1520] += 200
    alone, misled = run(values), run(values, plan=plan)
    assert error(misled, 1100, 1300) < 1.15 * error(alone, 1100, 1300)
    detector = ["anomaly", "anomaly_score", "incident", "usual"]
    assert alone["anomaly"].any() and misled[detector].equals(alone[detector])
    assert (misled["regret"] <= misled["regret_bound"]).all()
    assert np.isfinite(misled[["lower", "expected", "upper"]][1:]).all(axis=None)


def test_one_that_is_put_right_is_trusted_again():
    values, plan = walk()
    plan[500:1000] += 1e9
    assert error(run(values, plan=plan), 1100) < error(run(values), 1100) / 4


def test_a_trusted_one_may_foresee_a_jump():
    values, plan = walk(steps=300)
    values[200:] += 500
    plan[199:] += 500
    assert error(run(values, plan=plan), 200, 201) < 25


def test_one_that_never_comes_changes_nothing():
    values, _ = walk(steps=300)
    alone, waiting = run(values), run(values, plan=math.nan)
    assert waiting[alone.columns].equals(alone) and not waiting["weight_plan"].any()


@pytest.mark.parametrize("missing", [None, math.nan, math.inf])
def test_a_missing_one_sits_out_and_keeps_its_weight(missing):
    values, plan = walk(steps=103)
    alone, helped = Forecaster(), Forecaster(own_experts="plan")
    for forecaster in (alone, helped):
        teach(forecaster, values[:101], [*plan[:100], missing])
    assert helped.forecast() == alone.forecast()
    weight, outcome = helped.weights["plan"], helped.learn(values[101])
    assert outcome.expert_losses["plan"] == outcome.loss
    assert helped.weights["plan"] == weight > 0.9


def test_the_bound_covers_experts_that_take_turns_and_sit_out():
    values, good = walk(steps=600)
    random, forecaster = np.random.default_rng(1), Forecaster(own_experts="a,b")
    outcomes = []
    for step, value in enumerate(values):
        sent = {"ab"[step // 200 % 2]: good[step], "ba"[step // 200 % 2]: good[step] + 30}
        sent = {name: f for name, f in sent.items() if step > 20 and random.random() > 0.3}
        outcomes.append(forecaster.learn(value, forecasts=sent))
        assert forecaster.regret.value <= forecaster.regret.bound
        assert sum(forecaster.weights.values()) == pytest.approx(1)
    exact = tracking_regret([o.loss for o in outcomes], [o.expert_losses for o in outcomes], 2)
    assert 0 < exact[-1] <= forecaster.regret.bound


def test_names_come_and_go_without_a_reset():
    values, plan = walk(steps=400)
    alone, changing = Forecaster(), Forecaster()
    teach(alone, values, plan)
    teach(changing, values[:100], plan[:100])
    changing = Forecaster.from_bytes(changing.to_bytes(), own_experts="other,plan")
    assert teach(changing, values[100:200], plan[100:200])[0].step == 101
    copy = Forecaster.from_bytes(changing.to_bytes())
    assert teach(copy, values[200:300], plan[200:300]) == teach(
        changing, values[200:300], plan[200:300]
    )
    assert copy.to_bytes() == changing.to_bytes()
    kept = Forecaster.from_bytes(changing.to_bytes(), own_experts="plan")
    assert kept.weights["plan"] == pytest.approx(changing.weights["plan"])
    for names in ("other", None):
        without = Forecaster.from_bytes(changing.to_bytes(), own_experts=names)
        assert "plan" not in without.weights and sum(without.weights.values()) == pytest.approx(1)
        teach(without, values[300:], plan[300:])
        assert without.forecast() == alone.forecast()


def test_a_name_can_be_added_to_released_state():
    saved = (Path(__file__).parents[1] / "fixtures/v1/library.forecaster").read_bytes()
    alone, joined = Forecaster.from_bytes(saved), Forecaster.from_bytes(saved, own_experts="plan")
    assert joined.weights == {"plan": 0} | alone.weights
    assert teach(joined, [1.0], [2.0])[0][:-1] == alone.learn(1.0)[:-1]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"own_experts": list("abcdefghi")}, "at most 8"),
        ({"own_experts": "a,a"}, "twice"),
        ({"own_experts": "ar@3"}, "letters"),
        ({"own_experts": "daily"}, "built-in"),
        ({"own_experts": "a", "preset": "paper", "length": 9}, "default preset"),
    ],
)
def test_wrong_names_are_refused(settings, message):
    with pytest.raises(GrowcastError, match=message):
        Forecaster(**settings)


def test_no_standing_experts_name_can_be_taken():
    assert set(STANDING) < set(BUILT_IN_NAMES)
