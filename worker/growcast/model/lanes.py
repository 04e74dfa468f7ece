"""Eight floats side by side in one SIMD value, for compiled code: a lane for each expert.

LLVM leaves loops as short as ours scalar, so the inner loops say what they mean. Each lane rounds
exactly as scalar code would, whatever the width of the CPU's registers.
"""

import operator
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model
from numpy.typing import NDArray

from growcast.model.arrays import Reals, Shorts, Singles
from growcast.model.compiled import inner
from growcast.model.short_floats import emit_shortening, emit_widening

LANES = 8


def aligned(length: int) -> Singles:
    """Zeros that start on a cache line, so that no load or store of lanes spans two."""
    room = np.zeros(length + 2 * LANES, np.float32)
    return room[-room.ctypes.data % 64 // room.itemsize :][:length]


class Lanes(Protocol):
    """What type checkers see of the compiled value."""

    def __add__(self, other: "Lanes") -> "Lanes": ...
    def __sub__(self, other: "Lanes") -> "Lanes": ...
    def __mul__(self, other: "Lanes") -> "Lanes": ...
    def __truediv__(self, other: "Lanes") -> "Lanes": ...


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Lanes({dtype})")


@register_model(_LanesType)  # type: ignore[untyped-decorator]
def _model(manager: Any, kind: _LanesType) -> Any:
    return models.PrimitiveModel(manager, kind, _vector(manager, kind.dtype))


def _vector(manager: Any, dtype: Any) -> Any:
    return ir.VectorType(manager.lookup(dtype).get_value_type(), LANES)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    vector = _vector(context.data_model_manager, signature.args[0].dtype)
    return builder.bitcast(builder.gep(array.data, [arguments[1]]), vector.as_pointer())


def _contiguous(array: Any) -> bool:
    return bool(array.is_contig and array.dtype in (types.float64, types.float32, types.int16))


def _lanes_of(array: Any) -> _LanesType:
    return _LanesType(types.float32 if array.dtype == types.int16 else array.dtype)


def _repeat(builder: Any, value: Any) -> Any:
    lanes = ir.VectorType(value.type, LANES)(ir.Undefined)
    for lane in range(LANES):
        lanes = builder.insert_element(lanes, value, ir.IntType(32)(lane))
    return lanes


if TYPE_CHECKING:

    def load(array: Reals | Shorts, start: int) -> Lanes: ...
    def store(array: Reals, start: int, lanes: Lanes) -> None: ...
    def store_dithered(array: Reals | Shorts, start: int, lanes: Lanes, dither: int) -> None: ...
    def prefetch(array: NDArray[Any], start: int) -> None: ...
    def spread(like: Reals, value: float) -> Lanes: ...
    def where_positive(test: Lanes, then: Lanes, otherwise: Lanes) -> Lanes: ...

else:

    @intrinsic
    def load(_, array, start):
        """array[start : start + LANES], unchecked. Short floats come as float32."""

        def generate(context, builder, signature, arguments):
            cells = builder.load(_address(context, builder, signature, arguments), align=2)
            return emit_widening(builder, cells) if array.dtype == types.int16 else cells

        return (_lanes_of(array)(array, types.intp), generate) if _contiguous(array) else None

    @intrinsic
    def store_dithered(_, array, start, lanes, dither):
        """array[start : start + LANES] = lanes, unchecked. Only short floats need the dither."""

        def generate(context, builder, signature, arguments):
            cells = arguments[2]
            if array.dtype == types.int16:
                cells = emit_shortening(builder, cells, _repeat(builder, arguments[3]))
            builder.store(cells, _address(context, builder, signature, arguments), align=2)

        typed = types.none(array, types.intp, _lanes_of(array), types.int32)
        return (typed, generate) if _contiguous(array) else None

    @inner
    def store(array, start, lanes):
        store_dithered(array, start, lanes, 0)

    @intrinsic
    def prefetch(_, array, start):
        """Hint that the cache line of array[start] will soon be loaded."""

        def generate(context, builder, signature, arguments):
            address = _address(context, builder, signature, arguments)
            address, word = builder.bitcast(address, ir.IntType(8).as_pointer()), ir.IntType(32)
            kind = ir.FunctionType(ir.VoidType(), [address.type, word, word, word])
            hint = builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind)
            reading, second_level, data = word(0), word(2), word(1)
            builder.call(hint, [address, reading, second_level, data])

        return types.none(array, types.intp), generate

    @intrinsic
    def spread(_, like, value):
        """The same value in every lane, rounded to the type of an array."""

        def generate(context, builder, signature, arguments):
            return _repeat(builder, arguments[1])

        return _LanesType(like.dtype)(like, like.dtype), generate

    @intrinsic
    def where_positive(_, test, then, otherwise):
        """Lane by lane: `then` if test > 0, else `otherwise`."""

        def generate(context, builder, signature, arguments):
            positive = builder.fcmp_ordered(">", arguments[0], arguments[0].type(None))
            return builder.select(positive, arguments[1], arguments[2])

        return test(test, test, test), generate

    def _define(operation, instruction):
        def generate(context, builder, signature, arguments):
            return getattr(builder, instruction)(*arguments)

        apply = intrinsic(lambda _, left, right: (left(left, left), generate))

        @overload(operation)
        def _(left, right):
            alike = isinstance(left, _LanesType) and left == right
            return (lambda left, right: apply(left, right)) if alike else None

    _define(operator.add, "fadd")
    _define(operator.sub, "fsub")
    _define(operator.mul, "fmul")
    _define(operator.truediv, "fdiv")
