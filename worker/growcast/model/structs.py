"""Named fields over a stretch of float64, for compiled code."""

from typing import Annotated, Any, get_args, get_origin, get_type_hints

import numpy as np


def struct_type(fields: type) -> np.dtype[Any]:
    """The numpy record with a class's annotations as its fields.

    A field is a float, an `Annotated[Floats, length]`, or another such class.
    """
    hints = get_type_hints(fields, include_extras=True)
    return np.dtype([(name, _field_type(hint)) for name, hint in hints.items()], align=True)


def _field_type(hint: Any) -> np.dtype[Any]:
    if get_origin(hint) is Annotated:
        return np.dtype((np.float64, get_args(hint)[1]))
    return np.dtype(np.float64) if hint is float else struct_type(hint)
