"""The forecasts that observations carry, as a bank takes them."""

from collections.abc import Mapping

import numpy as np

from growcast.model.arrays import Floats


def tabulate(names: tuple[str, ...], rows: int, sent: Mapping[int, Mapping[str, float]]) -> Floats:
    """The forecasts that some rows carry, with a column for each name and NaN for the rest."""
    table = np.full((rows, len(names)), np.nan)
    if sent:
        table[list(sent)] = [[row.get(name, np.nan) for name in names] for row in sent.values()]
    return table
