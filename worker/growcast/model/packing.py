"""Numbers in 32 bits: the upper half of a float64.

That keeps six digits and the whole range of exponents, where a float32 would end at 3e38. A size,
which is never negative, fits 16 bits in the same way, to within 2%.

A profile's *cell* gives up one of those digits, to hold a tally from -4 to 3 as well.
"""

import numpy as np

from growcast.model.arrays import Cells, Floats, Halves, Packed
from growcast.model.compiled import inner

_TALLY = 7
"""The bits of a cell that hold it."""


@inner
def pack(value: float) -> int:
    return int((np.float64(value).view(np.int64) + (1 << 31)) >> 32)


@inner
def unpack(packed: int) -> float:
    return float(np.int64(np.int64(packed) << 32).view(np.float64))


def pack_all(values: Floats) -> Packed:
    """The same from Python, for an array."""
    return ((values.view(np.int64) + (1 << 31)) >> 32).astype(np.uint32)


@inner
def cell_value(cells: Cells, at: int) -> float:
    return unpack(cells[at] & ~_TALLY)


@inner
def set_cell_value(cells: Cells, at: int, value: float) -> None:
    cells[at] = (pack(value) + 4) & ~_TALLY | cells[at] & _TALLY


@inner
def cell_tally(cells: Cells, at: int) -> int:
    return int(((cells[at] + 4) & _TALLY) - 4)


@inner
def set_cell_tally(cells: Cells, at: int, tally: int) -> None:
    cells[at] = cells[at] & ~_TALLY | tally & _TALLY


def cells_of(values: Floats) -> Cells:
    """From Python, with tallies of 0."""
    return pack_all(values) & ~np.uint32(_TALLY)


@inner
def pack_size(size: float) -> int:
    return int((np.float64(size).view(np.int64) + (1 << 46)) >> 47)


@inner
def unpack_size(packed: int) -> float:
    return float(np.int64(np.int64(packed) << 47).view(np.float64))


def pack_sizes(sizes: Floats) -> Halves:
    return ((sizes.view(np.int64) + (1 << 46)) >> 47).astype(np.uint16)
