import numba
import numpy as np
import pytest

from growcast.model.lanes import LANES, load, store, store_dithered
from growcast.model.short_floats import LEAST, dither_at, shorten

VALUES = np.array([1.0003, -1.0003, np.pi * 1e-5, -np.pi * 1e3, 0.1, -77.7, 2, 4000], np.float32)


@numba.njit
def widen(shorts):
    values = np.empty(LANES, np.float32)
    store(values, 0, load(shorts, 0))
    return values


@numba.njit
def dithered(values, step):
    shorts = np.empty(LANES, np.int16)
    store_dithered(shorts, 0, load(values, 0), dither_at(step))
    return widen(shorts)


def test_three_digits_survive():
    assert widen(shorten(VALUES)) == pytest.approx(VALUES, rel=2**-11)


def test_dithered_rounding_is_right_on_average():
    rounded = np.array([dithered(VALUES, step) for step in range(200)], np.float64)
    assert np.abs(rounded / VALUES - 1).max() < 2**-10
    assert rounded.mean(axis=0) == pytest.approx(VALUES, rel=2**-16)


def test_a_number_that_fits_stays_as_it_is():
    exact = widen(shorten(VALUES))
    assert all((dithered(exact, step) == exact).all() for step in range(200))


def test_sizes_out_of_range_become_the_least_or_the_greatest():
    values = np.array([0, 1e-30, -1e-30, 1e-7, 4096, -1e4, 3e38, -np.inf], np.float32)
    wanted = [LEAST, LEAST, -LEAST, LEAST, 4094, -4094, 4094, -4094]
    assert dithered(values, 1).tolist() == widen(shorten(values)).tolist() == wanted
