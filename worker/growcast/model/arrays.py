"""Names for the array types that the model passes around."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Singles = NDArray[np.float32]
Packed = NDArray[np.uint32]
"""Numbers as `packing` holds them."""
Halves = NDArray[np.uint16]
"""Sizes as `packing` holds them."""
Cells = NDArray[np.uint32]
"""Those of a profile: a number and a tally each, as `packing` holds them."""
Shorts = NDArray[np.int16]
"""Floats as `short_floats` holds them."""
Tallies = NDArray[np.int8]
Reals = Floats | Singles
