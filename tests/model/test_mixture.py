import numpy as np
import pytest

from growcast.model.mixture import loss_update, reweigh, share


def test_a_large_eta_follows_the_leader():
    weights = np.array([0.5, 0.25, 0.25])
    reweigh(weights, np.array([0.9, 0.5, 0.5]), 1e9)
    assert weights == pytest.approx([0, 0.5, 0.5])


def test_an_expert_without_weight_gains_none_by_being_right():
    weights = np.array([1.0, 0.0])
    reweigh(weights, np.array([1.0, 0.0]), 1e9)
    assert weights.tolist() == [1, 0]


def test_a_weight_never_underflows_for_good():
    weights = np.array([0.5, 0.5])
    for losses in ([1.0, 0.0], [0.0, 1.0], [0.0, 1.0]):
        reweigh(weights, np.array(losses), 1000.0)
    assert weights == pytest.approx([1, 0])


def test_a_newcomer_gets_the_least_share():
    weights = np.array([0.75, 0.25, 0.0])
    share(weights, 0.3)
    assert weights == pytest.approx([0.625, 0.275, 0.1])


def test_the_loss_update_extends_the_paths_and_leaves_a_newcomer_alone():
    weights, regrets = np.array([0.5, 0.5, 0.0]), np.array([0.0, 0.0, -np.inf])
    best = loss_update(weights, np.array([1.0, 0.0]), np.log(3), (regrets, np.zeros(3), 9.0), 0.5)
    assert weights == pytest.approx([0.25, 0.75, 0])
    assert (best, regrets.tolist()) == ((0.5, 0), [-0.5, 0.5, -np.inf])
