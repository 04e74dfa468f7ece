"""Forecasts beyond a forecaster's `horizon`, made on demand."""

import msgspec
import numpy as np

from growcast.library.results import Point
from growcast.model.bank import Bank
from growcast.model.presets import open_bank


def look_further(bank: Bank, slot: int, first: Point, steps: int) -> list[Point]:
    """Steps 2 to `steps`, from a copy of the model that takes the `first` forecast to have come.

    The copy is a step on and has just been exactly right, so its intervals are too narrow. Each
    point takes that of one step further, widened until the copy's first is as wide as `first`.
    """
    copy = open_bank(msgspec.structs.replace(bank.config, horizon=steps))
    slots, (time, value, lower, upper) = np.array([copy.load(bank.dump(slot))]), first
    results, _ = copy.update(slots, np.array([time]), np.array([value]))
    values, lowers = results.forecast_value[0], results.forecast_lower[0]
    below, above = values - lowers, results.forecast_upper[0] - values
    width = below[0] + above[0]
    widening = (upper - lower) / width if 0 < width < np.inf else 1.0
    values = values[:-1]
    floor = 0.0 if lowers.min() >= 0 else -np.inf
    columns = (
        results.forecast_time[0, :-1],
        values,
        np.maximum(values - widening * below[1:], floor),
        values + widening * above[1:],
    )
    return list(map(Point, *(column.tolist() for column in columns)))
