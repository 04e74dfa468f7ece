"""What the one-step model hands to `leads`, which takes it as one expert among its own."""

from typing import NamedTuple

import numpy as np

from growcast.model.arrays import Floats, Ints


class Outlook(NamedTuple):
    """It has a row for each observation, and a column for each time that is forecast."""

    first_step: int
    """The lead times come before this column, and the steps from the second on start at it."""
    times: Ints
    """Those of the lead times are given. The one-step model fills in all the rest."""
    guesses: Floats
    bounds: Floats
    """Two columns: the floor and the ceiling of the series."""


NO_OUTLOOK = Outlook(0, np.empty((0, 0), np.int64), np.empty((0, 0)), np.empty((0, 2)))
