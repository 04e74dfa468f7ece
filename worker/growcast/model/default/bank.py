"""The default preset's bank: allocates, calls the kernel, and names the experts."""

import functools
import math
from itertools import repeat

import numpy as np

from growcast.model.arrays import Flags, Floats, Ints
from growcast.model.bank import Bank, Rows, as_flags
from growcast.model.config import ModelConfig
from growcast.model.default.band import normal_quantile
from growcast.model.default.forecast.ensemble import Members
from growcast.model.default.forecast.experts import FIRST_EXPERTS, STANDING, STANDING_COUNT
from growcast.model.default.forecast.regressions import new_fitting
from growcast.model.default.kernel import advance
from growcast.model.default.leads.bank import Leads
from growcast.model.default.migration import migrate
from growcast.model.default.outlook import NO_OUTLOOK
from growcast.model.default.row import (
    BODY,
    BODY_WIDTH,
    HEAD,
    HEAD_WIDTH,
    MEMBER_COLUMNS,
    Options,
    Scratch,
    tail_type,
)
from growcast.model.default.time.calendar import calendar_of
from growcast.model.default.time.period import SEARCH_WORK
from growcast.model.layout import Layout, stored_fields
from growcast.model.lifecycle import policy_of
from growcast.model.results import LeadSummary, Results, blank_results
from growcast.model.structs import offset_of

_HEAD_LAYOUT = Layout(HEAD)
_STEP, _VALUE, _CANDIDATE = (offset_of(HEAD, name) // 8 for name in ("step", "value", "candidate"))
_FIRST_NAMES = (*STANDING, "ar@0")


class DefaultBank(Bank):
    def __init__(self, config: ModelConfig) -> None:
        order = max(config.order, 1)  # The last value is what the regression starts from.
        self._most = STANDING_COUNT + config.max_experts
        self._options = Options(
            order=order,
            epoch=config.epoch,
            max_experts=config.max_experts,
            alpha=float(config.alpha),
            eta=float(config.eta),
            coverage=float(config.coverage),
            normal_quantile=normal_quantile(config.coverage),
            calendar=calendar_of(config.timezone, config.holidays),
        )
        self._policy = policy_of(config)
        super().__init__(config, HEAD_WIDTH)
        structs = [BODY, tail_type(self._options)]
        self._width, self._leads = Layout(*structs).width, None
        if config.looks_further:
            self._leads = Leads(config, self._width)
            structs.append(self._leads.struct)
        self._layout = Layout(HEAD, *structs)
        self._bodies = Rows(self._layout.width - HEAD_WIDTH, self._resizing)
        self._body_rows: Ints = np.zeros(0, np.int64)
        """By slot, as are the experts' names. It is -1 for a series without a body."""
        self._names: list[tuple[str, ...]] = []
        fitting = new_fitting(order, config.max_experts + 1)
        scratch = Scratch(
            fitting,
            search=np.zeros(SEARCH_WORK),
            blend=np.zeros_like(fitting.features),
            path=np.zeros(order),
            echo=np.zeros(order),
        )
        self._scratch = fitting[:], *scratch[1:]

    def update(
        self, slots: Ints, times: Ints, values: Floats, muted: Flags | None = None
    ) -> tuple[Results, list[tuple[str, ...]]]:
        # Copies, since a strided or read-only array would make numba compile the kernel again.
        slots, times = np.array(slots, np.int64), np.array(times, np.int64)
        values = np.array(values, np.float64)
        results = blank_results(len(slots), 1, self._most)
        outlook = self._leads.blank_outlook(times) if self._leads else NO_OUTLOOK
        births = np.empty_like(results.weights)
        body_rows = self._find_bodies(slots, values)
        advance(
            (self._rows, self._bodies.array, self._width),
            (slots, body_rows, times, values, as_flags(muted, len(slots))),
            (self._options[:], self._policy[:], self._scratch),
            (results[:], outlook[:], births),
        )
        if self._leads:
            results = self._leads.extend(
                self._bodies.array, (body_rows, times, values), results, outlook
            )
        return results, self._name_rows(slots.tolist(), results, births)

    def weights(self, slot: int) -> dict[str, float]:
        return dict(zip(*self._experts(slot), strict=True))

    def lead_summary(self, slot: int) -> LeadSummary | None:
        if not self._leads:
            return None
        with self._resizing:
            head = self._rows[slot].copy().view(HEAD)[0]
            constant = math.nan if head["candidate"] else head["value"]
            time = head["clock"]["start"] + head["clock"]["time"]
            return self._leads.summary(self._body(slot), constant, time)

    def dump(self, slot: int) -> bytes:
        if (body := self._body(slot)) is None:
            return _HEAD_LAYOUT.write(self._rows[slot])
        return self._layout.write(self._rows[slot], body)

    def load(self, state: bytes) -> int:
        row, slot = self._read(state), self.add()
        self._rows[slot] = row[:HEAD_WIDTH]
        if self._rows[slot, _CANDIDATE]:
            self._body_rows[slot] = self._bodies.take()
            self._bodies.array[self._body_rows[slot]] = row[HEAD_WIDTH:]
        self._names[slot] = self._experts(slot)[0]
        return slot

    def add(self) -> int:
        slot = super().add()
        if more := len(self._rows) - len(self._names):
            self._body_rows = np.pad(self._body_rows, (0, more), constant_values=-1)
            self._names += repeat((), more)
        return slot

    def remove(self, slot: int) -> None:
        if (row := int(self._body_rows[slot])) >= 0:
            self._body_rows[slot] = -1
            self._bodies.give_back(row)
            self._bodies.shrink_if_unused()  # As when new rules have moved all to another bank.
        super().remove(slot)

    def _body(self, slot: int) -> Floats | None:
        """A view, which another thread may use only while it holds the lock."""
        return None if (row := self._body_rows[slot]) < 0 else self._bodies.array[row]

    def _experts(self, slot: int) -> tuple[tuple[str, ...], list[float]]:
        """Their names and weights."""
        with self._resizing:
            head = self._rows[slot].copy().view(HEAD)[0]
            if not head["candidate"] or (body := self._body(slot)) is None:
                names = _FIRST_NAMES if head["step"] else ()
                return names, [1 / FIRST_EXPERTS] * len(names)
            columns = body[BODY_WIDTH:][: MEMBER_COLUMNS * self._most].copy()
        members = Members(*columns.reshape(MEMBER_COLUMNS, -1)[:, : int(head["expert_count"])])
        return _names(members.births.tobytes()), members.weights.tolist()

    def _read(self, state: bytes) -> Floats:
        for layout in (self._layout, _HEAD_LAYOUT):
            if layout.wrote(state):
                return layout.read(state)
        return self._layout.row_of(migrate(stored_fields(state), self._options))

    def _find_bodies(self, slots: Ints, values: Floats) -> Ints:
        """Each observation's row of bodies, or -1. A series that this batch changes gets one."""
        rows = self._body_rows[slots]
        if len(lacking := np.flatnonzero(rows < 0)):
            slots, values = slots[lacking], values[lacking]
            new = self._rows[slots, _STEP] == 0
            self._rows[slots[new], _VALUE] = values[new]
            for slot in set(slots[values != self._rows[slots, _VALUE]].tolist()):
                self._body_rows[slot] = self._bodies.take()
            rows[lacking] = self._body_rows[slots]
        return rows

    def _name_rows(
        self, slots: list[int], results: Results, births: Floats
    ) -> list[tuple[str, ...]]:
        """A series' names change only at its first step and when an expert is born."""
        names: list[tuple[str, ...]] = []
        newest = births[np.arange(len(slots)), results.expert_count - 1]
        for at in np.flatnonzero((newest == results.step) | (results.step == 1)).tolist():
            names += map(self._names.__getitem__, slots[len(names) : at])
            self._names[slots[at]] = _names(births[at, : results.expert_count[at]].tobytes())
        names += map(self._names.__getitem__, slots[len(names) :])
        return names


@functools.lru_cache(maxsize=4096)
def _names(births: bytes) -> tuple[str, ...]:
    """Series of the same age have the same experts, and so share one tuple."""
    return STANDING + tuple(map(_name, np.frombuffer(births)[STANDING_COUNT:].tolist()))


@functools.lru_cache(maxsize=16384)
def _name(birth: float) -> str:
    """Series of other ages still share many births, as most fall on a whole epoch."""
    return f"ar@{birth:.0f}"
