"""The default preset's bank: allocates, calls the kernel, and names the experts."""

import functools
import math
from statistics import NormalDist

import numpy as np

from growcast.model import least_squares
from growcast.model.arrays import Floats, Ints
from growcast.model.bank import Bank
from growcast.model.config import ModelConfig
from growcast.model.default.forecast.ensemble import Members
from growcast.model.default.forecast.experts import EXTRA_FEATURES, STANDING, STANDING_COUNT
from growcast.model.default.kernel import advance
from growcast.model.default.row import HEAD, HEAD_WIDTH, MEMBER_COLUMNS, Options, Scratch
from growcast.model.results import Results, blank_results


class DefaultBank(Bank):
    def __init__(self, config: ModelConfig) -> None:
        order = max(config.order, 1)  # The last value is what the regression starts from.
        features, fits = order + EXTRA_FEATURES, config.max_experts + 1
        self._most = STANDING_COUNT + config.max_experts
        tail = MEMBER_COLUMNS * self._most + order + least_squares.fits_size(features, fits)
        super().__init__(config, HEAD_WIDTH + tail)
        self._names: dict[int, tuple[str, ...]] = {}
        self._options = Options(
            order=order,
            epoch=config.epoch,
            max_experts=config.max_experts,
            alpha=float(config.alpha),
            eta=float(config.eta),
            coverage=float(config.coverage),
            normal_reach=NormalDist().inv_cdf((1 + config.coverage) / 2) * math.sqrt(math.pi / 2),
            sensitivity=float(config.sensitivity),
        )
        self._scratch = Scratch(
            features=np.zeros(features),
            lanes=np.zeros(least_squares.padded(fits)),
            coefficients=np.zeros(features * least_squares.padded(fits)),
            work=np.zeros(least_squares.work_size(features)),
            blend=np.zeros(features),
            path=np.zeros(order),
            echo=np.zeros(order),
        )

    def update(
        self, slots: Ints, times: Ints, values: Floats
    ) -> tuple[Results, list[tuple[str, ...]]]:
        results = blank_results(len(slots), self.config.horizon, self._most)
        births = np.empty_like(results.weights)
        # Copies, since a strided or read-only array would make numba compile the kernel again.
        advance(
            self._rows,
            (
                np.array(slots, np.int64),
                np.array(times, np.int64),
                np.array(values, np.float64),
            ),
            self._options[:],
            self._scratch[:],
            results[:],
            births,
        )
        return results, self._name_rows(slots.tolist(), results, births)

    def weights(self, slot: int) -> dict[str, float]:
        with self._resizing:
            row = self._rows[slot, : HEAD_WIDTH + MEMBER_COLUMNS * self._most].copy()
        count = int(row[:HEAD_WIDTH].view(HEAD)["expert_count"][0])
        members = Members(*row[HEAD_WIDTH:].reshape(MEMBER_COLUMNS, -1)[:, :count])
        return dict(zip(_names(members.births.tobytes()), members.weights.tolist(), strict=False))

    def load(self, state: bytes) -> int:
        slot = super().load(state)
        self._names[slot] = tuple(self.weights(slot))
        return slot

    def _name_rows(
        self, slots: list[int], results: Results, births: Floats
    ) -> list[tuple[str, ...]]:
        """A series' names change only at its first step and when an expert is born."""
        names: list[tuple[str, ...]] = []
        changes = (results.step % self.config.epoch == 0) | (results.step == 1)
        for at in changes.nonzero()[0].tolist():
            names += map(self._names.__getitem__, slots[len(names) : at])
            self._names[slots[at]] = _names(births[at, : results.expert_count[at]].tobytes())
        names += map(self._names.__getitem__, slots[len(names) :])
        return names


@functools.lru_cache(maxsize=4096)
def _names(births: bytes) -> tuple[str, ...]:
    """Series of the same age have the same experts, and so share one tuple."""
    return STANDING + tuple(f"ar@{birth:.0f}" for birth in np.frombuffer(births)[STANDING_COUNT:])
