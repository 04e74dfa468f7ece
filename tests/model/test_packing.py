import numba
import numpy as np
import pytest

from growcast.model.packing import pack, pack_all, unpack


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
