"""A row's fields by name, type and shape, and the bytes in which they are stored.

Stored state starts with the table of its fields, so it opens under another layout too: a field
that it lacks is zero, and one that the layout lacks is left out. A new field therefore needs no new
format version, as long as zero means that it has learned nothing.
"""

import functools
import math
import zlib
from collections.abc import Iterator, Mapping
from typing import Any, Literal, cast

import msgspec
import numpy as np
from numpy.typing import NDArray

from growcast.model.arrays import Floats

Fields = dict[str, NDArray[Any]]

_SIZE_BYTES = 4


class _Field(msgspec.Struct, array_like=True, frozen=True):
    name: str
    type: Literal["<f8", "<f4", "<u4", "<u2", "<i2", "|i1", "|V1"]
    """The last is padding, whose name is empty."""
    shape: tuple[int, ...]

    @property
    def size(self) -> int:
        return np.dtype(self.type).itemsize * math.prod(self.shape)


class Layout:
    """The fields of some structs, laid end to end in a row of float64.

    >>> old = Layout(np.dtype([("step", "f8"), ("gone", "f8")]))
    >>> new = Layout(np.dtype([("lags", "f8", 2), ("step", "f8")]))
    >>> new.read(old.write(np.array([7.0, 8.0]))).tolist()
    [0.0, 0.0, 7.0]
    """

    def __init__(self, *structs: np.dtype[Any]) -> None:
        self._table = tuple(field for struct in structs for field in _flatten(struct, ""))
        self.width = sum(struct.itemsize for struct in structs) // 8
        self._header = _header(self._table)

    def write(self, *parts: Floats) -> bytes:
        """The state of a row, which may be given in parts."""
        return b"".join((self._header, *(part.tobytes() for part in parts)))

    def wrote(self, state: bytes) -> bool:
        """Whether a state has just this layout."""
        return state.startswith(self._header) and len(state) == len(self._header) + 8 * self.width

    def read(self, state: bytes) -> Floats:
        if self.wrote(state):
            return np.frombuffer(state, "<f8", offset=len(self._header))
        return self.row_of(stored_fields(state))

    def row_of(self, fields: Mapping[str, NDArray[Any]]) -> Floats:
        row = np.zeros(self.width)
        for name, cells in self.fields_of(row).items():
            if name not in fields:
                continue
            if np.shape(fields[name]) != cells.shape:
                raise ValueError(f"the model's {name} has the shape {np.shape(fields[name])}")
            cells[...] = fields[name]
        return row

    def fields_of(self, row: Floats) -> Fields:
        """Views of a row."""
        return _views(self._table, row.data.cast("B"))


def stored_fields(state: bytes) -> Fields:
    """What `Layout.write` was given, whatever its layout."""
    start = _SIZE_BYTES + int.from_bytes(state[:_SIZE_BYTES], "little")
    return _views(_read_table(state[_SIZE_BYTES:start]), memoryview(state)[start:])


def write_fields(fields: Fields) -> bytes:
    """The state that has these fields, for one that is put together from several layouts."""
    table = tuple(
        _Field(name, cast(Any, cells.dtype.str), cells.shape) for name, cells in fields.items()
    )
    return b"".join((_header(table), *(cells.tobytes() for cells in fields.values())))


@functools.lru_cache(maxsize=64)
def _header(table: tuple[_Field, ...]) -> bytes:
    packed = zlib.compress(msgspec.json.encode(table))
    return len(packed).to_bytes(_SIZE_BYTES, "little") + packed


@functools.lru_cache(maxsize=64)
def _read_table(table: bytes) -> tuple[_Field, ...]:
    try:
        return msgspec.json.decode(zlib.decompress(table), type=tuple[_Field, ...])
    except (zlib.error, msgspec.DecodeError):
        raise ValueError("the model state has no table of fields") from None


def _views(table: tuple[_Field, ...], data: memoryview) -> Fields:
    if len(data) != (expected := sum(field.size for field in table)):
        raise ValueError(f"the model state has {len(data)} bytes, not {expected}")
    views, start = {}, 0
    for field in table:
        if field.name:
            views[field.name] = np.ndarray(field.shape, field.type, data, start)
        start += field.size
    return views


def _flatten(struct: np.dtype[Any], prefix: str) -> Iterator[_Field]:
    end = 0
    for name, (kind, start, *_) in (struct.fields or {}).items():
        yield from _padding(start - end)
        if kind.names:
            yield from _flatten(kind, f"{prefix}{name}.")
        else:
            yield _Field(prefix + name, cast(Any, kind.base.str), kind.shape)
        end = start + kind.itemsize
    yield from _padding(struct.itemsize - end)


def _padding(size: int) -> list[_Field]:
    return [_Field("", "|V1", (size,))] if size else []


def floats(**lengths: int) -> np.dtype[Any]:
    """A struct of arrays of float64, for the fields whose sizes follow the settings."""
    return np.dtype([(name, np.float64, (length,)) for name, length in lengths.items()])
