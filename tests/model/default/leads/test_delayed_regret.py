"""The guarantee of docs/forecasts.md, checked on the forecasts that a series stores."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from growcast.model.config import configure
from growcast.model.default.bank import DefaultBank
from growcast.model.default.leads.experts import EXPERTS
from growcast.model.default.leads.lead import ALPHA, ETA, PENDING, TRIM
from growcast.model.default.time.calendar import HOUR
from growcast.model.layout import stored_fields
from growcast.model.regret import regret_bound
from tests.model.batches import feed

STRETCHES = {
    "cycle": lambda hour, forecast, random: 50 * np.sin(hour * np.pi / 12),
    "ramp": lambda hour, forecast, random: 3.0 * hour,
    "noise": lambda hour, forecast, random: 20 * random.standard_cauchy(),
    "square": lambda hour, forecast, random: 100.0 * (hour // 17 % 2),
    "spite": lambda hour, forecast, random: 100.0 * (forecast < 50),
}


def play(lead, kinds, seed):
    """Each round's regret against each expert, and how far its weights were out of date."""
    bank, random = DefaultBank(configure(lead_times=lead * 3600)), np.random.default_rng(seed)
    slot, made, state, regrets, drifts = bank.add(), {}, {}, [], []
    for hour, kind in enumerate(np.repeat(kinds, 120)):
        forecast, used = made.get(hour - lead, (0.0, None))
        value = STRETCHES[kind](hour, forecast, random) + random.normal()
        waiting = state.get("pending.count", 0) and int(state["pending.first"]) + 1
        if waiting and state["pending.due"][waiting - 1] == hour * HOUR:
            experts = state["pending.forecasts"][waiting - 1]
            np.testing.assert_allclose(used @ experts, forecast, atol=1e-6)
            unit = max(np.ptp(experts), TRIM * state["size"] * state["pending.unit"][waiting - 1])
            regrets.append((abs(forecast - value) - np.abs(experts - value)) / unit)
            drifts.append(np.abs(used - state["weights"]).sum() / 2)
        results, _ = feed(bank, [value], slot, [hour * HOUR])
        fields = stored_fields(bank.dump(slot)).items()
        state = {name.split(".", 1)[1]: cells for name, cells in fields if name[:5] == "lead_"}
        made[hour] = results.lead_value.item(), state.get("weights")
    assert len(regrets) == state["scored"] > 20
    return np.array(regrets), np.array(drifts)


@settings(max_examples=8, deadline=None)
@given(
    st.sampled_from([1, 5, 15, 40]),
    st.lists(st.sampled_from(list(STRETCHES)), min_size=2, max_size=5),
    st.integers(0, 1000),
)
def test_regret_stays_under_its_bound_at_every_round(lead, kinds, seed):
    regrets, drifts = play(lead, kinds, seed)
    assert drifts.max() <= (PENDING - 1) * (ETA / 4 + ALPHA)
    worst = np.zeros((6, EXPERTS))  # By the most switches, and the expert that a sequence ends in.
    for rounds, (regret, delay) in enumerate(zip(regrets, drifts.cumsum(), strict=True), 1):
        worst[1:] = np.maximum(worst[1:], worst[:-1].max(axis=1, keepdims=True))
        worst += regret
        for switches, found in enumerate(worst.max(axis=1)):
            sizes = map(float, (rounds, switches, EXPERTS, EXPERTS))
            assert found <= regret_bound(*sizes, ALPHA, ETA) + delay
