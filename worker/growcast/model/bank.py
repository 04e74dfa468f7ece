"""Many series' models in one array: a row of float64 each, advanced by one call a batch."""

import threading
from abc import ABC, abstractmethod

import numpy as np

from growcast.model.arrays import Flags, Floats, Ints
from growcast.model.config import ModelConfig
from growcast.model.incidents import Incidents
from growcast.model.lifecycle import INCIDENT, interrupt
from growcast.model.results import LeadSummary, Results, Summary

SUMMARY_WIDTH = len(Summary._fields)
_INCIDENT_END = SUMMARY_WIDTH + len(Incidents._fields)
"""Every row starts with the fields of `Summary` and then of `Incidents`, in their order."""

_MOST_SPARE = 4 << 20
"""The bytes by which an array of rows grows."""


class Rows:
    """An array that lends out its rows, each all zeros."""

    def __init__(self, width: int, resizing: threading.Lock) -> None:
        self.array: Floats = np.zeros((0, width))
        self._free: list[int] = []
        self._resizing = resizing

    def take(self) -> int:
        if not self._free:
            self._grow()
        return self._free.pop()

    def give_back(self, row: int) -> None:
        self.array[row] = 0
        self._free.append(row)

    def shrink_if_unused(self) -> None:
        if len(self._free) == len(self.array):
            with self._resizing:
                self.array.resize((0, self.array.shape[1]), refcheck=False)
            self._free.clear()

    def _grow(self) -> None:
        # In place and by little: doubling into a copy would triple the peak memory.
        count, width = self.array.shape
        wanted = count + 1 + min(count // 16, _MOST_SPARE // (8 * width))
        with self._resizing:
            self.array.resize((wanted, width), refcheck=False)
        self._free.extend(range(wanted - 1, count - 1, -1))


class Bank(ABC):
    """The models of all series that share a config. A series is known by its slot.

    A row of zeros is a series that has seen nothing. A state can move between banks that differ
    only in what `ModelConfig.with_output_of` takes. One thread changes a bank; `summary`,
    `incidents` and `weights` may be called from another.
    """

    def __init__(self, config: ModelConfig, width: int) -> None:
        self.config = config
        self._resizing = threading.Lock()
        self._slots = Rows(width, self._resizing)
        self._rows = self._slots.array

    @abstractmethod
    def update(
        self, slots: Ints, times: Ints, values: Floats, muted: Flags | None = None
    ) -> tuple[Results, list[tuple[str, ...]]]:
        """Learn finite values in order, and return the results with each row's expert names.

        A slot may repeat. Times are epoch milliseconds; they may repeat or, rarely, step back.
        `muted` marks the values in a maintenance window.
        """

    def update_with(
        self,
        slots: Ints,
        times: Ints,
        values: Floats,
        forecasts: Floats,
        muted: Flags | None = None,
    ) -> tuple[Results, list[tuple[str, ...]]]:
        """The same, with a column of forecasts of the next value for each of `own_experts`."""
        return self.update(slots, times, values, muted)

    def interrupt(self, slot: int, accept: bool) -> bool:
        """End the series' incident now, and return whether it was in trouble.

        With `accept` the present level becomes normal. Otherwise the trouble opens an incident
        again at the first value that is not muted.
        """
        return interrupt(self._rows[slot, SUMMARY_WIDTH:][: INCIDENT.itemsize // 8], accept)

    @abstractmethod
    def weights(self, slot: int) -> dict[str, float]:
        """The series' present weights by expert name: `ar@<step of birth>` for grown experts."""

    @abstractmethod
    def dump(self, slot: int) -> bytes:
        """The series' whole state, as `Layout` writes it."""

    @abstractmethod
    def load(self, state: bytes) -> int:
        """Add a series from what `dump` returned, in this release or an earlier one."""

    def summary(self, slots: Ints) -> Summary:
        with self._resizing:
            return Summary(*self._rows[slots, :SUMMARY_WIDTH].T)

    def incidents(self, slots: Ints) -> Incidents:
        with self._resizing:
            kind, since, usual, evidence = self._rows[slots, SUMMARY_WIDTH:_INCIDENT_END].T
        return Incidents(
            kind.astype(np.int64), since.astype(np.int64), usual, evidence.astype(np.int64)
        )

    def lead_summary(self, slot: int) -> LeadSummary | None:
        """None where the bank looks no further than the next step."""
        return None

    def add(self) -> int:
        """Make room for a new series."""
        return self._slots.take()

    def remove(self, slot: int) -> None:
        self._slots.give_back(slot)


def as_flags(muted: Flags | None, rows: int) -> Flags:
    """As a kernel takes them."""
    return np.zeros(rows, np.bool_) if muted is None else np.array(muted, np.bool_)
