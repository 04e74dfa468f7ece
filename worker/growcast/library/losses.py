"""How a round's forecasts are scored."""

from collections.abc import Callable

import numpy as np

from growcast.errors import GrowcastError
from growcast.model.arrays import Floats
from growcast.model.loss import excess_errors, to_losses
from growcast.model.mixture import mix

Loss = Callable[[float, float], float]
"""loss(forecast, value), convex in the forecast."""


class FixedLoss:
    """A user's loss, the same in every round."""

    def __init__(self, loss: Loss) -> None:
        if not callable(loss):
            raise GrowcastError(f"loss must be a function of (forecast, value), not {loss!r}")
        self._loss = loss

    def score(self, weights: Floats, forecasts: Floats, value: float) -> tuple[Floats, float]:
        """The losses of the experts, and that of their combined forecast."""
        combined = mix(weights, forecasts)
        losses = np.array([self._loss(f, value) for f in [*forecasts.tolist(), combined]], float)
        if not np.isfinite(losses).all():
            raise GrowcastError(f"the loss must be finite, but for {value} it gave {losses}")
        return losses[:-1], float(losses[-1])


class RelativeLoss:
    """The default model's loss without units, which `model/loss.py` states."""

    MEMORY = 100

    def __init__(self) -> None:
        self._rounds = 0
        self._usual_spread = 0.0

    def score(self, weights: Floats, forecasts: Floats, value: float) -> tuple[Floats, float]:
        """The losses of the experts, and that of their combined forecast."""
        losses = np.empty(len(forecasts))
        # Halved, so that the differences are finite.
        excess, spread = excess_errors(weights, forecasts / 2, value / 2, losses)
        self._rounds = min(self._rounds + 1, self.MEMORY)
        self._usual_spread += (spread - self._usual_spread) / self._rounds
        return losses, to_losses(weights, losses, excess, spread, self._usual_spread)
