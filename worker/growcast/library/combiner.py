"""Fixed share over any experts' forecasts."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from growcast.errors import GrowcastError
from growcast.library.combination import Combination, Rounds
from growcast.library.losses import FixedLoss, Loss, RelativeLoss
from growcast.library.regret import Regret
from growcast.model import mixture
from growcast.model.arrays import Flags, Floats
from growcast.model.checks import check_count, check_finite, check_positive, check_rates
from growcast.model.config import DEFAULT_ALPHA, DEFAULT_ETA
from growcast.model.regret import extend_paths, regret_bound, switch_price
from growcast.model.retirement import choose_leaver

Forecasts = ArrayLike | Mapping[str, float | None]


class Round(NamedTuple):
    """How one value was forecast."""

    expected: float
    """The combined forecast; NaN if every expert sat out."""
    loss: float
    expert_losses: dict[int, float]
    """By expert number. An expert that sat out has the combined forecast's loss."""


class Combiner:
    """Weigh experts' forecasts by their record, with a bound on the regret.

    The settings choose among the paper's three forecasters: the exponentially weighted average
    (`alpha=0`), static fixed share (no `epoch`), and growing fixed share.

    Args:
        experts: q0, the number of experts at the start; or their names, by which forecasts are
            then taken from a table, a row of one or a dict.
        alpha: α, the part of the weight that is shared out evenly each round. See `tune`.
        eta: η, the learning rate.
        epoch: τ. After every τ rounds, newcomers join at the end of the list of experts.
        newcomers: c, how many join.
        entry_weight: β, a newcomer's weight before the weights are normalised: a number, or a
            function of the rounds so far. By default α/q, the least that any expert has.
        max_experts: above this many, the expert whose neighbours are closest in age retires.
            The first experts and the latest newcomers never do.
        loss: `loss(forecast, value)`, convex in the forecast. By default the absolute error
            relative to the other experts', which has no units and lies in [0, 1].

    Two experts, each right for half the time:

    >>> combiner = Combiner(2, alpha=0.05, eta=2.0, loss=lambda f, y: abs(f - y))
    >>> for value in [0.0] * 20 + [1.0] * 20:
    ...     _ = combiner.learn([0.0, 1.0], value)
    >>> round(combiner.forecast([0.0, 1.0]), 2)
    0.97
    >>> round(combiner.regret.value, 1), round(combiner.bound(switches=1), 1)
    (3.9, 13.2)

    A growing ensemble takes one more forecast after each epoch:

    >>> growing = Combiner(epoch=2, alpha=0.1)
    >>> for value in [5.0, 6.0]:
    ...     _ = growing.learn([5.0], value)
    >>> growing.experts, growing.weights.round(2).tolist()
    ((0, 1), [0.95, 0.05])
    """

    def __init__(
        self,
        experts: int | Iterable[str] = 1,
        *,
        alpha: float = DEFAULT_ALPHA,
        eta: float = DEFAULT_ETA,
        epoch: int | None = None,
        newcomers: int = 1,
        entry_weight: float | Callable[[int], float] | None = None,
        max_experts: int | None = None,
        loss: Loss | None = None,
    ) -> None:
        self._names: tuple[str, ...] | None = None
        if isinstance(experts, Iterable) and not isinstance(experts, str):
            self._names = tuple(experts)
            experts = len(self._names)
            if epoch is not None or len(set(self._names)) < experts:
                raise GrowcastError("experts' names must differ, and cannot go with an epoch")
        self._first_experts = experts = check_count("experts", experts, 1)
        self._alpha, self._eta = check_rates(alpha, eta)
        self._epoch = None if epoch is None else check_count("epoch", epoch, 1)
        self._newcomers = check_count("newcomers", newcomers, 1)
        if entry_weight is not None and not callable(entry_weight):
            check_positive("entry_weight", entry_weight)
        self._entry_weight = entry_weight
        if max_experts is not None:
            check_count("max_experts", max_experts, experts + (newcomers if epoch else 0))
        self._max_experts = max_experts
        self._loss = RelativeLoss() if loss is None else FixedLoss(loss)

        self._rounds = 0
        self._numbers = list(range(experts))
        self._births = [0] * experts
        self._weights: Floats = np.full(experts, 1 / experts)
        self._path_regrets: Floats = np.zeros(experts)
        self._path_switches: Floats = np.zeros(experts)
        self._best_path = 0.0, 0
        # The q of the bound, and what it owes beyond Theorem 2: see `bound`.
        self._bound_experts = float(experts)
        self._surcharge = 0.0

    @property
    def experts(self) -> tuple[int, ...]:
        """The living experts, numbered from 0 as they joined. Give forecasts in this order."""
        return tuple(self._numbers)

    @property
    def weights(self) -> Floats:
        """One for each of `experts`, summing to 1."""
        return self._weights.copy()

    @property
    def regret(self) -> Regret:
        """Against the sequence of experts for which the bound is tightest."""
        regret, switches = self._best_path
        return Regret(regret, self.bound(switches))

    def bound(self, switches: int) -> float:
        """Theorem 2 for the rounds so far, against all sequences with at most so many switches.

        It is widened to stay true where the theorem's conditions are not met: by η (r² - 1)/8 for
        each round in which the experts' losses span r > 1, and for an entry weight other than α/q.
        """
        switches = min(check_count("switches", switches, 0), max(self._rounds - 1, 0))
        counts = self._rounds, switches, self._bound_experts, self._first_experts
        rounds, size, experts, first = map(float, counts)
        return regret_bound(rounds, size, experts, first, self._alpha, self._eta) + self._surcharge

    def forecast(self, forecasts: Forecasts) -> float:
        """Combine one forecast from each expert. One that is None, NaN or infinite sits out.

        The result is NaN if all sit out. Nothing is changed.
        """
        return self._combine(self._read(forecasts))

    def learn(self, forecasts: Forecasts, value: float) -> Round:
        """Score the experts' forecasts against the value that came, and update the weights."""
        advice, value = self._read(forecasts), check_finite("value", value)
        epoch_ends = self._epoch is not None and (self._rounds + 1) % self._epoch == 0
        entry_weight = self._next_entry_weight() if epoch_ends else None

        expected = self._combine(advice)
        # Sitting out is as good as repeating the combined forecast, so Theorem 2 still holds.
        losses, loss = np.zeros(len(advice)), 0.0
        if (awake := np.isfinite(advice)).any():
            losses[awake], loss = self._loss.score(self._among(awake), advice[awake], value)
            losses[~awake] = loss
        played = Round(expected, loss, dict(zip(self._numbers, losses.tolist(), strict=True)))

        self._rounds += 1
        regret, switches = mixture.loss_update(
            self._weights, losses, self._eta, self._paths(), loss
        )
        self._best_path = regret, int(switches)
        span = float(losses.max()) - float(losses.min())
        self._surcharge += self._eta * max(span * span - 1, 0) / 8
        if epoch_ends:
            self._grow()
        mixture.share(self._weights, self._alpha)
        if entry_weight is not None:
            self._enter_with(entry_weight)
        return played

    def learn_many(self, forecasts: Any, values: Any) -> Combination:
        """Play a round for each row of a matrix, or of a pandas or polars table, in order.

        A row has the forecasts of its own value, with a column for each expert by its number.
        `values` may name a column of the table. A row without a value is forecast but not learned.

        >>> played = Combiner(2, eta=2.0).learn_many([[0.0, 1.0]] * 4, [1.0, 1.0, 1.0, None])
        >>> played.expected.round(2).tolist()
        [0.5, 0.88, 0.98, 0.99]
        """
        rounds = Rounds(forecasts, values, self._names)
        (count, width), known = rounds.forecasts.shape, np.isfinite(rounds.values)
        needed = self._numbers[-1] + 1
        if self._epoch:
            before_last = self._rounds % self._epoch + int(known[:-1].sum())
            needed += self._newcomers * (before_last // self._epoch)
        if width < needed or (width > needed and not self._epoch):
            raise GrowcastError(
                f"the forecasts have {width} columns for {needed} experts: "
                "give Combiner the experts' number or their names"
            )
        if not self._epoch:
            self._names = self._names or rounds.names
        (expected, loss), weights = np.full((2, count), np.nan), np.zeros((count, width))
        for at, (row, value) in enumerate(zip(rounds.forecasts, rounds.values, strict=True)):
            weights[at, self._numbers] = self._weights
            if known[at]:
                expected[at], loss[at], _ = self.learn(row[self._numbers], value)
            else:
                expected[at] = self.forecast(row[self._numbers])
        return rounds.results(expected, weights, loss)

    def _read(self, forecasts: Any) -> Floats:
        if self._names and hasattr(forecasts, "keys") and set(forecasts.keys()) >= {*self._names}:
            forecasts = [forecasts[name] for name in self._names]
        try:
            advice = np.array(forecasts, np.float64)
        except (TypeError, ValueError) as error:
            raise GrowcastError(f"the forecasts must be numbers: {error}") from error
        if advice.shape != self._weights.shape:
            raise GrowcastError(
                f"round {self._rounds + 1} needs a list of {len(self._weights)} forecasts, "
                f"one for each expert, not the shape {advice.shape}"
            )
        return advice

    def _combine(self, advice: Floats) -> float:
        awake = np.isfinite(advice)
        return mixture.mix(self._among(awake), advice[awake]) if awake.any() else math.nan

    def _among(self, awake: Flags) -> Floats:
        weights = self._weights[awake]
        if not weights.any():
            weights[:] = 1
        mixture.normalise(weights)
        return weights

    def _next_entry_weight(self) -> float | None:
        if callable(self._entry_weight):
            return check_positive("entry_weight", self._entry_weight(self._rounds + 1))
        return self._entry_weight

    def _paths(self) -> mixture.Paths:
        price = switch_price(self._bound_experts, self._alpha, self._eta)
        return self._path_regrets, self._path_switches, price

    def _grow(self) -> None:
        count, number = self._newcomers, self._numbers[-1] + 1
        self._numbers += range(number, number + count)
        self._births += [self._rounds] * count
        self._weights = np.append(self._weights, [0.0] * count)
        self._path_regrets = np.append(self._path_regrets, [-np.inf] * count)
        self._path_switches = np.append(self._path_switches, [0.0] * count)
        while self._max_experts is not None and len(self._numbers) > self._max_experts:
            self._retire()
        self._bound_experts = max(self._bound_experts, float(len(self._numbers)))

    def _retire(self) -> None:
        births, now = np.array(self._births, np.float64), float(self._rounds)
        end = len(births) - self._newcomers
        leaver = choose_leaver(births, self._first_experts, end, now, float(self._epoch or 0))
        regrets, switches, price = self._paths()
        # An empty round, to switch out of it.
        extend_paths(regrets, switches, np.zeros(len(births)), 0.0, price)
        del self._numbers[leaver], self._births[leaver]
        self._weights = np.delete(self._weights, leaver)
        self._path_regrets = np.delete(self._path_regrets, leaver)
        self._path_switches = np.delete(self._path_switches, leaver)
        mixture.normalise(self._weights)

    def _enter_with(self, entry_weight: float) -> None:
        self._weights[-self._newcomers :] = entry_weight
        # Above α/q it takes weight from every other sequence; below, a switch to it costs more.
        self._surcharge += max(math.log(self._weights.sum()), 0) / self._eta
        self._bound_experts = max(self._bound_experts, self._alpha / entry_weight)
        mixture.normalise(self._weights)
