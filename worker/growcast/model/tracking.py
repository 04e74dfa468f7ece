"""Exact regret against the best sequence of experts with at most m switches.

Dynamic programming over (switches, expert): O(m q) time a round, and no memory of past rounds.
"""

import math
from collections.abc import Hashable, Sequence
from itertools import groupby

import numpy as np

from growcast.model.arrays import Floats
from growcast.model.checks import check_count
from growcast.model.compiled import compiled
from growcast.model.config import ModelConfig
from growcast.model.regret import regret_bound


class BestSequences:
    """The best sequence for each number of switches, among experts that come and go.

    A sequence may use an expert only in rounds in which it is present, so it takes a switch to
    reach a newcomer or to leave an expert that retires.
    """

    def __init__(self, switches: int) -> None:
        self.switches = check_count("switches", switches, 0)
        self._rounds = 0
        self._experts: Sequence[Hashable] = ()
        # _ending[k, i]: the regret against the best sequence with at most k switches that ends in
        # expert i. _best[k]: the largest of those in the last round, so it outlives a retirement.
        self._ending: Floats = np.zeros((1, 0))
        self._best: Floats = np.zeros(1)

    @property
    def regret(self) -> float:
        """-inf if retirements leave no sequence with so few switches."""
        return float(self._best[-1])

    def add(self, experts: Sequence[Hashable], losses: Floats, expert_losses: Floats) -> None:
        """Add rounds with the same experts, whose losses are the first columns of `expert_losses`.

        A round in which the ensemble's loss is NaN is passed over.
        """
        if experts != self._experts:
            self._seat(experts)
        self._rounds += len(losses)
        if len(self._best) <= min(self.switches, self._rounds):
            # Deepened as the rounds come, so that m may be far above n.
            depth = min(self.switches, 2 * self._rounds) + 1
            levels = np.minimum(np.arange(depth), len(self._best) - 1)
            self._ending, self._best = self._ending[levels], self._best[levels]
        _extend(self._ending, self._best, losses, np.ascontiguousarray(expert_losses))

    def _seat(self, experts: Sequence[Hashable]) -> None:
        columns = {expert: column for column, expert in enumerate(self._experts)}
        newcomer = np.full((len(self._best), 1), -np.inf if self._rounds else 0.0)
        known = np.hstack([self._ending, newcomer])
        self._ending = known.take([columns.get(expert, -1) for expert in experts], axis=1)
        self._experts = experts


class TrackingRegret:
    """One series' exact tracking regret and Theorem 2's bound, fed from `Bank.update`.

    >>> from growcast.model.config import configure
    >>> tracking = TrackingRegret(configure(), switches=1)
    >>> losses = np.array([np.nan, 0.5, 0.5])
    >>> expert_losses = np.array([[np.nan, np.nan], [0.0, 1.0], [1.0, 0.0]])
    >>> tracking.update(losses, expert_losses, [("a", "b")] * 3)
    >>> tracking.regret, tracking.regret <= tracking.bound
    (1.0, True)
    """

    def __init__(self, config: ModelConfig, switches: int) -> None:
        self._config = config
        self._sequences = BestSequences(switches)
        self._steps = 0
        self._experts: tuple[str, ...] = ()
        self._first_experts = self._most_experts = 1

    @property
    def switches(self) -> int:
        """m, or as many as the series has room for."""
        return min(self._sequences.switches, max(self._steps - 1, 0))

    @property
    def regret(self) -> float:
        """The ensemble's loss less that of the best sequence with at most m switches."""
        return self._sequences.regret

    @property
    def bound(self) -> float:
        """Theorem 2 at m. Infinite if m > 0 and α = 0."""
        entries = self.switches + bool(self._config.own_experts)  # One of those starts with α/q.
        counts = self._steps, entries, self._most_experts, self._first_experts
        rounds, switches, experts, first = map(float, counts)
        return regret_bound(rounds, switches, experts, first, self._config.alpha, self._config.eta)

    def update(
        self, losses: Floats, expert_losses: Floats, names: Sequence[tuple[str, ...]]
    ) -> None:
        """Add the series' next rows of `Results.loss`, `Results.expert_losses` and the names.

        Pass every row from the series' first on, in order, and no other series' rows.
        """
        if not names:
            return
        if not self._steps and self._config.preset != "paper":
            self._first_experts = len(names[0])
        start = 0
        # A row's losses are those of the experts named in the row before it.
        for experts, run in groupby([self._experts, *names[:-1]]):
            end = start + len(list(run))
            if experts:
                self._sequences.add(experts, losses[start:end], expert_losses[start:end])
                self._most_experts = max(self._most_experts, len(experts))
            start = end
        self._experts = names[-1]
        self._most_experts = max(self._most_experts, len(self._experts))
        self._steps += len(names)


@compiled
def _extend(ending: Floats, best: Floats, losses: Floats, expert_losses: Floats) -> None:
    depth, experts = ending.shape
    for t in range(len(losses)):
        if math.isnan(losses[t]):
            continue
        for k in range(depth - 1, -1, -1):  # Downwards, so that best[k - 1] is the last round's.
            switched = best[k - 1] if k > 0 else -math.inf
            top = -math.inf
            for i in range(experts):
                ending[k, i] = max(ending[k, i], switched) + (losses[t] - expert_losses[t, i])
                top = max(top, ending[k, i])
            best[k] = top
