"""Many JSON texts of one shape, written from columns with no Python object for each number."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import msgspec
import numpy as np
import orjson
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from growcast.model.arrays import Ints
from growcast.model.compiled import compiled

Bytes = NDArray[np.uint8]

_HOLE, _END = 0, 255
"""A hole is a byte that no JSON holds, and then the number of its column or the template's end."""
_BLOCK = 32
"""Bytes are copied so many at a time, so both buffers have that much room to spare."""

_encode_lines = msgspec.json.Encoder().encode_lines


class Template:
    """Each column gives a hole, to stand for it in an object that msgspec encodes.

    A hole takes its column's next cell, so it may stand several times in the object.

    >>> template = Template(rows=2)
    >>> x, name = template.numbers(np.arange(4)), template.values(["a", None])
    >>> list(template.fill({"name": name, "at": [x, x]}))
    [b'{"name":"a","at":[0,1]}', b'{"name":null,"at":[2,3]}']
    """

    def __init__(self, rows: int) -> None:
        self._rows = rows
        self._columns: list[bytes] = []
        self._runs: dict[int, Ints] = {}

    def numbers(self, column: NDArray[Any] | list[int] | list[float]) -> Any:
        cells = column if isinstance(column, list) else column.ravel()
        text = orjson.dumps(cells, option=orjson.OPT_SERIALIZE_NUMPY)
        if b"+" in text:  # msgspec writes 1e16, not 1e+16.
            text = text.replace(b"+", b"")
        return self._hole(text[1:-1] + b",")

    def runs(self, table: NDArray[Any], lengths: Ints) -> Any:
        """The first numbers of each row, at least one, with commas between them."""
        self._runs[len(self._columns)] = lengths
        if lengths.min() < table.shape[1]:
            table = table[np.arange(table.shape[1]) < lengths[:, None]]
        return self.numbers(table)

    def values(self, column: Sequence[object]) -> Any:
        return self._hole(_encode_lines(column))

    def fill(self, shape: object) -> Iterator[bytes]:
        parts = [msgspec.json.encode(shape) + bytes((_HOLE, _END)), *self._columns, bytes(_BLOCK)]
        source = np.frombuffer(b"".join(parts), np.uint8)
        starts = np.cumsum([len(part) for part in parts[:-1]])
        cells = np.ones((len(self._columns), self._rows), np.int64)
        for column, lengths in self._runs.items():
            cells[column] = lengths
        target = np.empty(self._rows * len(parts[0]) + len(source), np.uint8)
        ends = np.zeros(self._rows + 1, np.int64)
        if not _fill(source, starts[:-1].copy(), starts[1:], cells, target, ends):
            raise ValueError("a column has too few cells")
        text = target[: ends[-1]].tobytes()
        return (text[start:end] for start, end in pairwise(ends.tolist()))

    def _hole(self, column: bytes) -> msgspec.Raw:
        """Every cell of the column ends in the same byte, which none holds."""
        self._columns.append(column)
        return msgspec.Raw(bytes((_HOLE, len(self._columns) - 1)))


@compiled
def _fill(
    source: Bytes, cursors: Ints, limits: Ints, cells: Ints, target: Bytes, ends: Ints
) -> bool:
    """`source` holds the template and then the columns, each from its cursor to its limit."""
    to = 0
    for row in range(len(ends) - 1):
        at = 0
        while True:
            length = _copy_until(source, at, _HOLE, target, to)
            column = source[at + length + 1]
            at, to = at + length + 2, to + length
            if column == _END:
                break
            cursor, limit = cursors[column], limits[column]
            for _ in range(cells[column, row]):
                if cursor >= limit:
                    return False
                length = _copy_until(source, cursor, source[limit - 1], target, to) + 1
                cursor, to = cursor + length, to + length
            cursors[column], to = cursor, to - 1
        ends[row + 1] = to
    return True


if TYPE_CHECKING:

    def _copy_until(source: Bytes, start: int, stop: int, target: Bytes, to: int) -> int: ...

else:

    @intrinsic
    def _copy_until(_, source, start, stop, target, to):
        """Copy blocks up to one that holds the byte `stop`, and count the bytes before that."""

        def generate(context, builder, signature, arguments):
            block, word = ir.VectorType(ir.IntType(8), _BLOCK), arguments[1].type
            stops = block(ir.Undefined)
            for lane in range(_BLOCK):
                stops = builder.insert_element(stops, arguments[2], ir.IntType(32)(lane))

            def address(array, offset):
                data = context.make_array(signature.args[array])(context, builder, arguments[array])
                first = builder.gep(data.data, [builder.add(arguments[array + 1], offset)])
                return builder.bitcast(first, block.as_pointer())

            before = builder.block
            loop, after = builder.append_basic_block(), builder.append_basic_block()
            builder.branch(loop)
            builder.position_at_end(loop)
            done = builder.phi(word)
            copied = builder.load(address(0, done), align=1)
            builder.store(copied, address(3, done), align=1)
            found = builder.bitcast(builder.icmp_unsigned("==", copied, stops), ir.IntType(_BLOCK))
            done.add_incoming(word(0), before)
            done.add_incoming(builder.add(done, word(_BLOCK)), loop)
            builder.cbranch(builder.icmp_unsigned("==", found, found.type(0)), loop, after)
            builder.position_at_end(after)
            return builder.add(done, builder.zext(builder.cttz(found, ir.IntType(1)(1)), word))

        return types.intp(source, types.intp, types.uint8, target, types.intp), generate
