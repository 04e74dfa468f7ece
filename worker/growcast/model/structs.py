"""Named fields over a stretch of a row, for compiled code."""

from typing import Annotated, Any, get_args, get_origin, get_type_hints

import numpy as np

from growcast.model.arrays import Floats, Halves, Packed, Shorts, Singles, Tallies

_ITEMS: dict[Any, type] = {
    Floats: np.float64,
    Singles: np.float32,
    Packed: np.uint32,
    Halves: np.uint16,
    Shorts: np.int16,
    Tallies: np.int8,
}


def struct_type(fields: type) -> np.dtype[Any]:
    """The structured dtype with a class's annotations as its fields.

    A field is a float, an array such as `Annotated[Floats, shape]`, or another such class.
    """
    hints = get_type_hints(fields, include_extras=True)
    return np.dtype([(name, _field_type(hint)) for name, hint in hints.items()], align=True)


def offset_of(struct: np.dtype[Any], *path: str) -> int:
    """In bytes, for a field that may be nested."""
    if not path:
        return 0
    kind, start = dict(struct.fields or {})[path[0]][:2]
    return int(start) + offset_of(kind, *path[1:])


def _field_type(hint: Any) -> np.dtype[Any]:
    if get_origin(hint) is Annotated:
        array, shape = get_args(hint)
        return np.dtype((_ITEMS[array], shape))
    return np.dtype(np.float64) if hint is float else struct_type(hint)
