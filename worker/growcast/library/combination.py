"""Many rounds of a `Combiner` at once: the tables that go in and come out."""

from typing import Any, NamedTuple

import narwhals as nw
import numpy as np

from growcast.errors import GrowcastError
from growcast.library import frames
from growcast.model.arrays import Floats


class Combination(NamedTuple):
    """A row for each round: arrays for a matrix, and a table's own Series and DataFrame for it."""

    expected: Any
    """The combined forecast, made before the row's value was seen."""
    weights: Any
    """The experts' weights before that value, a column for each."""
    loss: Any
    """Missing where the value is."""


class Rounds:
    """The forecasts as a matrix, and the values. `names` picks and orders a table's columns."""

    def __init__(self, forecasts: Any, values: Any, names: tuple[str, ...] | None) -> None:
        self._frame = frame = frames.as_frame(forecasts)
        self.names = None
        if frame is not None:
            target = values if isinstance(values, str) else None
            self.names = names or tuple(name for name in frame.columns if name != target)
            columns = [frames.numbers(frames.column(frame, name)) for name in self.names]
            forecasts = np.array(columns).T
            values = values if target is None else frames.numbers(frames.column(frame, target))
        if (given := frames.as_frame(values)) is not None and len(given.columns) == 1:
            values = frames.numbers(given.get_column(given.columns[0]))
        try:
            self.forecasts: Floats = np.array(forecasts, np.float64)
            self.values: Floats = np.array(values, np.float64)
        except (TypeError, ValueError) as error:
            raise GrowcastError(f"the forecasts and values must be numbers: {error}") from error
        if self.forecasts.ndim != 2 or self.values.shape != self.forecasts.shape[:1]:
            raise GrowcastError(
                "the forecasts need a row for each value and a column for each expert, but have "
                f"the shape {self.forecasts.shape} for values of the shape {self.values.shape}"
            )

    def results(self, expected: Floats, weights: Floats, loss: Floats) -> Combination:
        if self._frame is None or self.names is None:
            return Combination(expected, weights, loss)
        scores = frames.with_columns(self._frame, {"expected": expected, "loss": loss})
        shares = frames.with_columns(self._frame, dict(zip(self.names, weights.T, strict=True)))
        return Combination(
            scores["expected"].to_native(),
            shares.select(nw.col(*self.names)).to_native(),
            scores["loss"].to_native(),
        )
