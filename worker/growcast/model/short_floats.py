"""Floats in 16 bits: a sign, 5 bits of exponent and 10 of fraction.

Their sizes run from 2**-20 to just under 2**12. A smaller one, 0 included, is held as the least,
and a larger one as the greatest. They are converted by integer arithmetic, which every CPU has, and
not by its instructions for IEEE halves, which some lack.

A sum of many small changes would stall at three digits if each were rounded to the nearest. So a
*dither* is added before the lower bits are cut off, and then the rounding is right on average.
"""

from typing import Any

import numpy as np
from llvmlite import ir

from growcast.model.arrays import Floats, Shorts
from growcast.model.compiled import inner

LEAST = 2.0**-20
DOUBLING = 1 << 10
"""Added to a positive short float, it doubles it."""

_CUT = 13
"""So many of a float32's bits are lost."""
_BIAS = int(np.float32(LEAST).view(np.int32))
_SIZE = 0x7FFF
_GOLDEN = 0x9E3779B9
"""2**32 over the golden ratio, whose multiples fill a range most evenly."""


@inner
def dither_at(step: int) -> int:
    return (step * _GOLDEN & 0xFFFFFFFF) >> (32 - _CUT)


def shorten(values: Floats) -> Shorts:
    """To the nearest, from Python."""
    bits = np.clip(np.abs(values), LEAST, 1 / LEAST).astype(np.float32).view(np.int32)
    sizes = np.minimum((bits - _BIAS + (1 << _CUT - 1)) >> _CUT, _SIZE)
    return np.asarray(np.where(values < 0, sizes | ~_SIZE, sizes), np.int16)


def emit_widening(builder: Any, shorts: Any) -> Any:
    """The code that turns a vector of short floats into one of float32."""
    words = ir.VectorType(ir.IntType(32), shorts.type.count)
    bits = builder.shl(builder.sext(shorts, words), words(_CUT))
    bits = builder.add(builder.and_(bits, words(-(1 << 31) | _SIZE << _CUT)), words(_BIAS))
    return builder.bitcast(bits, ir.VectorType(ir.FloatType(), words.count))


def emit_shortening(builder: Any, singles: Any, dithers: Any) -> Any:
    """The code for the way back."""
    words, shorts = (ir.VectorType(ir.IntType(size), singles.type.count) for size in (32, 16))

    def at_least(vector: Any, least: int) -> Any:
        bound = vector.type(least)
        return builder.select(builder.icmp_signed(">", vector, bound), vector, bound)

    def saturated(vector: Any) -> Any:
        """One instruction, on most CPUs."""
        bound = words(_SIZE)
        vector = builder.select(builder.icmp_signed("<", vector, bound), vector, bound)
        return builder.trunc(at_least(vector, ~_SIZE), shorts)

    bits = builder.bitcast(singles, words)
    sizes = builder.add(builder.and_(bits, words(0x7FFFFFFF)), builder.sub(dithers, words(_BIAS)))
    sizes = at_least(saturated(builder.ashr(sizes, words(_CUT))), 0)
    return builder.or_(sizes, builder.and_(saturated(bits), shorts(~_SIZE)))
