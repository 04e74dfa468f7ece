"""The user's own experts behind the `Bank` interface, for `growcast backtest --expert`."""

import functools
import importlib
import math
import sys
from collections.abc import Callable
from pathlib import Path

from growcast.errors import GrowcastError
from growcast.library.ensemble import Ensemble, Expert
from growcast.library.statsmodels_experts import WINDOW, ArimaExpert, AutoRegExpert, EtsExpert
from growcast.model.arrays import Floats, Ints
from growcast.model.config import ModelConfig
from growcast.model.paper import squared_loss
from growcast.model.plain import CLIPPED, STEP, PlainBank
from growcast.model.results import Results


def find_expert(name: str, config: ModelConfig) -> Callable[[], Expert]:
    """The factory for `autoreg`, `arima`, `ets`, or a user's own `module:callable`.

    The module may lie in the working directory. The callable takes no arguments.
    """
    window = max(WINDOW, 4 * config.order)
    shipped: dict[str, Callable[[], Expert]] = {
        "autoreg": lambda: AutoRegExpert(config.order, epoch=config.epoch, window=window),
        "arima": lambda: ArimaExpert(epoch=config.epoch),
        "ets": lambda: EtsExpert(epoch=config.epoch),
    }
    if name in shipped:
        return shipped[name]
    module, _, attribute = name.partition(":")
    if not (module and attribute):
        raise GrowcastError(f"expert must be {', '.join(shipped)} or module:callable, not {name!r}")
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))
    try:
        factory: Callable[[], Expert] = getattr(importlib.import_module(module), attribute)
    except Exception as error:
        raise GrowcastError(f"could not load the expert {name!r}: {error!r}") from error
    if not callable(factory):
        raise GrowcastError(f"the expert {name!r} must be a class or a function")
    return factory


class CustomBank(PlainBank):
    """An `Ensemble` of `make_expert`'s experts for each series. It has no snapshots.

    The preset chooses the rest: `paper` has the clipped squared loss and keeps every expert;
    `default` has the loss without units and retires experts at `max_experts`, but adds none of its
    standing ones. Intervals and flags are the plain ones with either.
    """

    def __init__(self, config: ModelConfig, make_expert: Callable[[], Expert]) -> None:
        if config.lead_times or config.limit is not None:
            raise GrowcastError("lead_times and limit need the default experts, not --expert")
        if config.own_experts:
            raise GrowcastError("own_experts needs the default experts, not --expert")
        super().__init__(config)
        self._paper = config.preset == "paper"
        self._make_ensemble = functools.partial(
            Ensemble,
            make_expert,
            epoch=config.epoch,
            max_experts=None if self._paper else config.max_experts,
            alpha=config.alpha,
            eta=config.eta,
            loss=(lambda f, y: squared_loss(f, y, config.loss_scale)) if self._paper else None,
            horizon=config.horizon,
        )
        self._make_ensemble()  # A factory that does not work is reported before any data is read.
        self._ensembles: dict[int, Ensemble] = {}

    @property
    def failures(self) -> int:
        """How many exceptions the experts of the present series have raised."""
        return sum(ensemble.failures for ensemble in self._ensembles.values())

    def weights(self, slot: int) -> dict[str, float]:
        return self._ensembles[slot].weights if slot in self._ensembles else {}

    def remove(self, slot: int) -> None:
        self._ensembles.pop(slot, None)
        super().remove(slot)

    def dump(self, slot: int) -> bytes:
        raise GrowcastError("custom experts cannot be saved in a snapshot")

    def load(self, state: bytes) -> int:
        raise GrowcastError("custom experts cannot be restored from a snapshot")

    def _run_ensembles(
        self, slots: Ints, values: Floats, results: Results
    ) -> list[tuple[str, ...]]:
        names = []
        for at, (slot, value) in enumerate(zip(slots.tolist(), values.tolist(), strict=True)):
            if slot not in self._ensembles:
                self._ensembles[slot] = self._make_ensemble()
            ensemble, row = self._ensembles[slot], self._rows[slot]
            played = ensemble.learn(value)
            losses, weights = list(played.expert_losses.values()), ensemble.weights
            row[STEP] += 1
            row[CLIPPED] += self._paper and max(losses) >= 1
            results.step[at] = row[STEP]
            results.loss[at] = played.loss if row[STEP] > 1 else math.nan
            results.regret[at], results.regret_bound[at] = ensemble.regret
            results.forecast_value[at] = ensemble.forecast()
            results.expert_count[at] = len(weights)
            results.weights[at, : len(weights)] = list(weights.values())
            results.expert_losses[at, : len(losses)] = losses
            names.append(tuple(weights))
        return names
