import numba
import numpy as np
import pytest

from growcast.model import least_squares as ls
from growcast.model.short_floats import LEAST, dither_at, shorten


def fit(rows, targets, weights, ridge=0.0):
    """Each expert's forecasts for `rows`. `weights` has a column for each expert."""
    features, experts = rows.shape[1], weights.shape[1]
    room = ls.padded(experts)
    fits, work = np.ones(ls.fits_size(features, experts)), np.empty(ls.work_size(features))
    for expert in range(experts):
        ls.restart(fits, features, expert, ridge)
    for row, target, weight in zip(rows, targets, weights, strict=True):
        ls.learn(fits, experts, row, target, np.pad(weight, (0, room - experts)), work, 0)
    coefficients, forecasts = np.empty(features * room), np.empty((len(rows), room))
    ls.solve(fits, features, experts, coefficients)
    for row, out in zip(rows, forecasts, strict=True):
        ls.predict(coefficients, experts, row, out)
    return forecasts[:, :experts].T


@pytest.mark.parametrize("ridge", [0.0, 3.0])
@pytest.mark.parametrize(("features", "experts"), [(1, 1), (5, 8), (13, 19), (30, 3)])
def test_each_expert_equals_weighted_lstsq(features, experts, ridge):
    random = np.random.default_rng(0)
    rows, targets = random.normal(5, 1, (120, features)), random.normal(size=120)
    weights = random.random((120, experts)) * (np.arange(120)[:, None] >= 3 * np.arange(experts))
    for forecasts, weight in zip(fit(rows, targets, weights, ridge), weights.T, strict=True):
        design = np.vstack([rows * np.sqrt(weight)[:, None], np.sqrt(ridge) * np.eye(features)])
        wanted = np.linalg.lstsq(design, np.pad(targets * np.sqrt(weight), (0, features)))[0]
        np.testing.assert_allclose(forecasts, rows @ wanted, atol=1e-10)


@numba.njit
def _teach(fits, rows, targets, weights, work):
    for step in range(len(rows)):
        ls.learn(fits, 8, rows[step], targets[step], weights, work, dither_at(step))


def learn_all(fits, rows, targets):
    """The coefficients of the first of eight like experts."""
    features, short = rows.shape[1], fits.dtype == np.int16
    weights = np.full(8, LEAST, np.float32) if short else np.ones(8)
    _teach(fits, rows, targets, weights, np.empty(ls.work_size(features), weights.dtype))
    coefficients = np.empty(8 * features, weights.dtype)
    ls.solve(fits, features, 8, coefficients)
    return coefficients[::8]


def blank_short_fits(features):
    return np.zeros(ls.fits_size(features, 8), np.int16)


def test_a_widened_fit_goes_on_in_16_bits_as_if_the_new_features_had_been_zero():
    rows = np.random.default_rng(0).normal(size=(200, 5))
    rows[:100, 3:] = 0
    targets = rows @ [1, 2, 3, 4, 5] + np.sin(np.arange(200))
    narrow = np.zeros(ls.fits_size(3, 8))
    learn_all(narrow, rows[:100, :3].copy(), targets[:100])
    wide = shorten(ls.scale_weights(ls.widen(narrow, 3, 2, 0.0), 5, LEAST))
    found = learn_all(wide, rows[100:], targets[100:])
    np.testing.assert_allclose(found, np.linalg.lstsq(rows, targets)[0], rtol=0.02)


def test_a_fit_in_16_bits_goes_on_learning_when_a_row_is_far_below_its_last_digit():
    random = np.random.default_rng(0)
    rows = random.normal(size=(100_000, 4))
    slopes = np.repeat([[1, 2, -1, 0], [2, 0, -1, 1]], 50_000, axis=0)
    targets = (rows * slopes).sum(axis=1) + random.normal(size=len(rows))
    found = learn_all(blank_short_fits(4), rows, targets)
    np.testing.assert_allclose(found, [1.5, 1, -1, 0.5], atol=0.1)


def test_fading_halves_the_weight_of_the_rows_so_far():
    rows = 5 * np.random.default_rng(0).normal(size=(60, 3))
    targets, fits = 5 * np.sin(np.arange(60)), blank_short_fits(3)
    learn_all(fits, rows[:30], targets[:30])
    ls.fade(fits, 3, 8, 0)
    root = np.repeat([0.5**0.5, 1], 30)
    wanted = np.linalg.lstsq(rows * root[:, None], targets * root)[0]
    np.testing.assert_allclose(learn_all(fits, rows[30:], targets[30:]), wanted, atol=1e-3)


def test_a_feature_that_is_always_zero_does_no_harm():
    rows = np.column_stack([np.zeros(9), np.arange(9.0)])
    np.testing.assert_allclose(fit(rows, 2 * rows[:, 1], np.ones((9, 1)))[0], 2 * rows[:, 1])


def test_the_rotations_are_vectorised_and_never_fused():
    learn = numba.njit(ls.learn.py_func)
    learn(
        np.zeros(ls.fits_size(3, 8)), 8, np.ones(3), 1.0, np.ones(8), np.zeros(ls.work_size(3)), 0
    )
    code = learn.inspect_llvm(learn.signatures[0])
    assert "fmul <8 x double>" in code
    assert "fmul double" not in code
    assert "fmuladd" not in code
