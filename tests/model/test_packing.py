import numba
import numpy as np
import pytest

from growcast.model.packing import (
    cell_tally,
    cell_value,
    cells_of,
    pack,
    pack_all,
    set_cell_tally,
    set_cell_value,
    unpack,
)


@numba.njit
def round_trip(values, packed):
    for i in range(len(values)):
        packed[i] = pack(values[i])
    return [unpack(one) for one in packed]


def test_six_digits_survive_at_any_size():
    values = np.r_[0.0, -np.pi * 10.0 ** np.arange(-290, 300, 7), 1e300]
    packed = np.empty(len(values), np.uint32)
    assert round_trip(values, packed) == pytest.approx(values, rel=5e-7, abs=0)
    np.testing.assert_array_equal(packed, pack_all(values))


@numba.njit
def rewrite(cells, values, tallies):
    for i in range(len(cells)):
        set_cell_tally(cells, i, tallies[i])
        set_cell_value(cells, i, values[i])
    return [(cell_value(cells, i), cell_tally(cells, i)) for i in range(len(cells))]


def test_a_cell_keeps_five_digits_and_a_tally():
    values = np.r_[0.0, 0.0, np.pi * (-10.0) ** np.arange(-290, 300, 7), 1e300]
    tallies = (np.arange(len(values)) % 8 - 4).tolist()
    read, counted = zip(
        *rewrite(cells_of(values[::-1].copy()), values, np.array(tallies)), strict=True
    )
    assert read == pytest.approx(values, rel=5e-6, abs=0)
    assert list(counted) == tallies
