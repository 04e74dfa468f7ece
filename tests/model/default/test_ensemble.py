import numpy as np
import pytest

from growcast.model.config import configure
from growcast.model.default.bank import DefaultBank
from growcast.model.default.forecast.ensemble import Members
from growcast.model.layout import stored_fields
from growcast.model.regret import switch_price
from tests.model.batches import feed, noise


def members(bank):
    fields, count = stored_fields(bank.dump(0)), len(bank.weights(0))
    return Members(*(fields[f"members.{name}"][:count] for name in Members._fields))


def test_the_forecast_is_the_weighted_mean_of_the_experts():
    bank = DefaultBank(configure())
    results, _ = feed(bank, noise(700).cumsum())
    now = members(bank)
    assert results.forecast_value[-1, 0] == pytest.approx(now.weights @ now.forecasts)


@pytest.mark.parametrize(("alpha", "eta"), [(0.01, 0.8), (0.0, 0.05), (0.3, 8), (1e-6, 0.1)])
def test_regret_stays_under_its_bound_against_an_adversary(alpha, eta):
    bank = DefaultBank(configure(epoch=4, max_experts=3, alpha=alpha, eta=eta))
    feed(bank, noise(20))
    for step in range(20, 600):
        now = members(bank)
        worst = now.forecasts[np.argmin(now.weights)] + noise(1, step)[0] / 100
        results, _ = feed(bank, [worst], 0, [step * 60_000])
        assert results.regret[0] <= results.regret_bound[0]
        assert 0 <= results.loss[0] <= 1
        assert ((results.expert_losses >= 0) & (results.expert_losses <= 1)).all()


def test_regret_is_against_the_best_path_through_living_experts():
    config = configure(epoch=16, max_experts=3)
    values = np.r_[noise(300), noise(300).cumsum(), np.tile([9.0, -9.0], 150)]
    results, names = feed(DefaultBank(config), values)
    price = switch_price(float(len(names[-1])), config.alpha, config.eta)
    paths = dict.fromkeys(names[0], (0.0, 0))

    def worth(path):
        return path[0] - price * path[1]

    for row in range(1, len(values)):
        living = names[row - 1]
        regret, switches = max((paths[name] for name in living if name in paths), key=worth)
        switched = regret, switches + 1
        paths = {name: max(paths.get(name, switched), switched, key=worth) for name in living}
        gains = results.loss[row] - results.expert_losses[row]
        paths = {
            name: (regret + gains[i], switches)
            for i, (name, (regret, switches)) in enumerate(paths.items())
        }
        assert results.regret[row] == pytest.approx(max(paths.values(), key=worth)[0], abs=1e-9)
    assert max(paths.values(), key=worth)[1] > 0
