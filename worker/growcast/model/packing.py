"""Numbers in 32 bits: the upper half of a float64.

That keeps six digits and the whole range of exponents, where a float32 would end at 3e38. A size,
which is never negative, fits 16 bits in the same way, to within 2%.

A profile's *cell* gives up one of those digits, to hold a tally from -4 to 3 as well.
A *block* holds a number and two sizes in 48 bits, as parts of a scale that they share.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from growcast.model.arrays import Cells, Floats, Halves, Packed
from growcast.model.compiled import inner

_TALLY = 7
"""The bits of a cell that hold it."""
SIZE_BITS = 16
_LEAST_SCALE = 1e-290
"""A block's scale is at least this, so that 0 can mark a block that is empty."""
_WHOLE = 32767
"""A block's number when it is as large as the scale."""
_LEAST_PART, _NOTHING = -128, 127
"""A block's size when it is as large as the scale, and when it is 0."""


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


def unpack_all(packed: Packed) -> Floats:
    """The values of cells, from Python."""
    return ((packed & ~np.uint32(_TALLY)).astype(np.uint64) << 32).view(np.float64)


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


def unpack_sizes(packed: NDArray[Any]) -> Floats:
    return (packed.astype(np.int64) << 47).view(np.float64)


@inner
def pack_block(number: float, first: float, second: float) -> tuple[int, int, int, int]:
    """The scale, and each of the three as a part of it."""
    scale = pack_size(max(abs(number), first, second, _LEAST_SCALE)) + 1
    whole = round(number / unpack_size(scale) * _WHOLE)
    return scale, whole, _part(scale, first), _part(scale, second)


@inner
def unpack_number(scale: int, number: int) -> float:
    """To four digits of the scale."""
    return unpack_size(scale) / _WHOLE * number


@inner
def unpack_part(scale: int, part: int) -> float:
    """To within 6%. A size under a billionth of the scale is 0."""
    return unpack_size(max(scale - 4 * (part - _LEAST_PART), 0)) if part < _NOTHING else 0.0


@inner
def _part(scale: int, size: float) -> int:
    return min((scale - pack_size(size) + 2) // 4 + _LEAST_PART, _NOTHING)


def pack_blocks(numbers: Floats, first: Floats, second: Floats) -> list[Floats]:
    """`pack_block` from Python, for arrays."""
    largest = np.maximum(np.max([np.abs(numbers), first, second], axis=0), _LEAST_SCALE)
    scales = pack_sizes(largest).astype(np.int64) + 1
    parts = (
        np.minimum((scales - pack_sizes(sizes) + 2) // 4 + _LEAST_PART, _NOTHING)
        for sizes in (first, second)
    )
    wholes = np.round(numbers / unpack_sizes(scales) * _WHOLE)
    return [column.astype(np.float64) for column in (scales, wholes, *parts)]
