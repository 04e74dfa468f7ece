"""Numbers in 32 bits: the upper half of a float64.

That keeps six digits and the whole range of exponents, where a float32 would end at 3e38.
"""

import numpy as np

from growcast.model.arrays import Floats, Packed
from growcast.model.compiled import inner


@inner
def pack(value: float) -> int:
    return int((np.float64(value).view(np.int64) + (1 << 31)) >> 32)


@inner
def unpack(packed: int) -> float:
    return float(np.int64(np.int64(packed) << 32).view(np.float64))


def pack_all(values: Floats) -> Packed:
    """The same from Python, for an array."""
    return ((values.view(np.int64) + (1 << 31)) >> 32).astype(np.uint32)
