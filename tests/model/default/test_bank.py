import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from growcast.model.config import configure
from growcast.model.default.bank import DefaultBank
from growcast.model.default.forecast.experts import STANDING
from growcast.model.default.kernel import advance
from growcast.model.default.row import HEAD
from growcast.model.default.time.calendar import MINUTE
from growcast.model.results import Summary
from tests.model.batches import feed, noise
from tests.model.default.series import assert_sound, run, seasonal


def test_a_row_starts_with_the_summary_and_is_small():
    assert HEAD.names[: len(Summary._fields)] == Summary._fields
    bank = DefaultBank(configure())
    feed(bank, noise(2))
    assert len(bank.dump(0)) < 25_500


@pytest.mark.parametrize("cut", [1, 500, 1000, 1001])
def test_a_series_is_small_until_it_changes(cut):
    values, times = np.r_[np.full(1000, 7.0), 7 + noise(200)], np.arange(1200) * MINUTE
    bank, other = DefaultBank(configure(horizon=2)), DefaultBank(configure(horizon=2))
    first, _ = feed(bank, values[:cut], times=times[:cut])
    assert (len(bank.dump(0)) < 1000) == (cut <= 1000)
    assert (first.forecast_upper[:1000] == 7).all()
    rest, _ = feed(other, values[cut:], other.load(bank.dump(0)), times[cut:])
    whole = run(values, times, horizon=2)
    assert_sound(whole)
    assert whole.anomaly[1000:1003].any()
    for column, *parts in zip(whole, first, rest, strict=True):
        np.testing.assert_array_equal(np.concatenate(parts), column)


def test_one_compiled_kernel_serves_every_call():
    for config in (configure(), configure(order=3, max_experts=20, horizon=2, coverage=0.5)):
        bank = DefaultBank(config)
        for _ in range(3):
            bank.update(np.broadcast_to(bank.add(), 2), np.arange(4)[::2], np.ones(2, np.float32))
    assert len(advance.signatures) == 1


def test_a_record_repeats_the_previous_forecast():
    results = run(*seasonal(300), horizon=4)
    for made, repeated in [
        (results.forecast_value, results.expected),
        (results.forecast_lower, results.lower),
        (results.forecast_upper, results.upper),
    ]:
        np.testing.assert_array_equal(repeated, np.r_[np.nan, made[:-1, 0]])


def test_the_summary_adds_up_the_records():
    bank, (values, times) = DefaultBank(configure()), seasonal(500)
    values[400] += 50
    results, names = feed(bank, values, times=times)
    summary = Summary(*np.ravel(bank.summary(np.array([0]))))
    assert (summary.step, summary.value, summary.anomalies_total) == (500, values[-1], 1)
    assert summary.loss_total == pytest.approx(results.loss[1:].sum())
    assert summary.error_total == pytest.approx(np.abs(results.expected - values)[1:].sum())
    assert summary.last_value_error_total == pytest.approx(np.abs(np.diff(values)).sum())
    assert bank.weights(0) == dict(zip(names[-1], results.weights[-1], strict=True))


def test_experts_are_born_each_epoch_and_retire_at_the_cap():
    results, names = feed(DefaultBank(configure(epoch=10, max_experts=4)), noise(2000))
    assert names[8] == (*STANDING, "ar@0")
    assert names[9] == (*STANDING, "ar@0", "ar@10")
    assert results.weights[9, len(STANDING) + 1] == pytest.approx(0.01 / len(names[9]))
    for step, row in enumerate(names, 1):
        births = [int(name.removeprefix("ar@")) for name in row[len(STANDING) :]]
        assert len(births) == min(1 + step // 10, 4)
        assert births == sorted(set(births))
        assert (births[0], births[-1]) == (0, step // 10 * 10)
    assert [len(row) for row in names] == results.expert_count.tolist()


def test_young_experts_take_over_when_the_dynamics_change():
    values = noise(4400)
    for i in range(1, 4400):
        values[i] += (0.9 if i < 4000 else -0.9) * values[i - 1]
    bank = DefaultBank(configure())
    feed(bank, values)
    young = {f"ar@{birth}" for birth in range(4032, 4400, 64)}
    assert sum(weight for name, weight in bank.weights(0).items() if name in young) > 0.8


def test_names_follow_a_slot_that_is_used_again():
    bank = DefaultBank(configure())
    slot = bank.add()
    _, old_names = feed(bank, noise(200), slot)
    state = bank.dump(slot)
    bank.remove(slot)
    assert feed(bank, [1.0], bank.add())[1] == [(*STANDING, "ar@0")]
    bank.remove(slot)
    assert bank.load(state) == slot
    assert feed(bank, [1.0], slot)[1] == old_names[-1:]


@settings(max_examples=25)
@given(st.lists(st.integers(0, 900), max_size=12), st.integers(0, 100))
def test_batching_neighbours_and_snapshots_change_no_bit(cuts, seed):
    config = configure(epoch=8, horizon=3)
    owners = np.random.default_rng(seed).integers(3, size=900)
    values, times = seasonal(900, 20 * MINUTE, seed)
    states, batches, names = [_new_row(config)] * 3, [], []
    for rows in np.split(np.arange(900), sorted(cuts)):
        bank = DefaultBank(config)
        slots = np.array([bank.load(state) for state in states])
        results, named = bank.update(slots[owners[rows]], times[rows], values[rows])
        states = [bank.dump(slot) for slot in slots]
        batches.append(results)
        names += named
    for owner in range(3):
        bank, mine = DefaultBank(config), np.flatnonzero(owners == owner)
        alone, alone_names = feed(bank, values[mine], times=times[mine])
        assert bank.dump(0) == states[owner]
        assert alone_names == [names[row] for row in mine]
        for column, *parts in zip(alone, *batches, strict=True):
            np.testing.assert_array_equal(np.concatenate(parts)[mine], column)


def _new_row(config):
    bank = DefaultBank(config)
    return bank.dump(bank.add())


def test_what_one_step_learns_does_not_depend_on_the_horizon():
    values, times = seasonal(500)
    banks = [DefaultBank(configure(horizon=horizon)) for horizon in (1, 288)]
    for bank in banks:
        feed(bank, values, times=times)
    assert banks[0].dump(0) == banks[0].dump(banks[0].load(banks[1].dump(0)))


@pytest.mark.parametrize("order", [0, 1, 40])
@pytest.mark.parametrize(("epoch", "max_experts"), [(1, 2), (5, 8), (16, 30)])
def test_any_shape_forecasts_well(order, epoch, max_experts):
    values, times = seasonal(1500)
    results = run(values, times, order=order, epoch=epoch, max_experts=max_experts, horizon=3)
    assert_sound(results)
    assert np.abs(results.expected - values)[700:].mean() < 1
