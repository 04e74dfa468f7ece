"""The default bank with own experts on top. Only series that have `own_experts` use it."""

import functools

import numpy as np

from growcast.model.arrays import Flags, Floats, Ints
from growcast.model.bank import Bank
from growcast.model.config import ModelConfig
from growcast.model.default.bank import DefaultBank
from growcast.model.default.own.kernel import (
    HEAD,
    HEAD_WIDTH,
    OwnMembers,
    OwnOptions,
    OwnResults,
    compete,
)
from growcast.model.incidents import Incidents
from growcast.model.layout import Layout, stored_fields, write_fields
from growcast.model.results import LeadSummary, Results, Summary

_BUILT_IN = "@built-in"
_SUMMARY = [name for name in HEAD.names or () if name in Summary._fields]


class OwnBank(Bank):
    """An expert's fields are stored under its name, so it outlives a change to the other names.

    Both banks lend and take back their rows in step, so a series has the same slot in each.
    """

    def __init__(self, config: ModelConfig) -> None:
        self._built_in, self._names = DefaultBank(config), config.own_experts
        members = (_BUILT_IN, *self._names)
        cells = [(f"own.{field}.{name}", "f8") for field in OwnMembers._fields for name in members]
        self._layout = Layout(HEAD, np.dtype(cells))
        super().__init__(config, self._layout.width)
        self._weights = slice(HEAD_WIDTH, HEAD_WIDTH + len(members))
        rates = map(float, (config.alpha, config.eta, config.coverage))
        self._options = OwnOptions._make([*rates, *np.zeros((3, len(members)))])
        self._all_names = functools.lru_cache(4096)(lambda built_in: self._names + built_in)

    def update(
        self, slots: Ints, times: Ints, values: Floats, muted: Flags | None = None
    ) -> tuple[Results, list[tuple[str, ...]]]:
        none = np.full((len(slots), len(self._names)), np.nan)
        return self.update_with(slots, times, values, none, muted)

    def update_with(
        self,
        slots: Ints,
        times: Ints,
        values: Floats,
        forecasts: Floats,
        muted: Flags | None = None,
    ) -> tuple[Results, list[tuple[str, ...]]]:
        results, names = self._built_in.update(slots, times, values, muted)
        built_in = OwnResults._make(getattr(results, name) for name in OwnResults._fields)
        by_expert = np.empty((2, len(slots), len(self._names) + results.weights.shape[1]))
        final = OwnResults._make([*(column.copy() for column in built_in[:-2]), *by_expert])
        slots, values = np.array(slots, np.int64), np.array(values, np.float64)
        batch = slots, values, np.array(forecasts, np.float64, order="C")
        compete(self._rows, batch, self._options[:], built_in[:], final[:])
        count = results.expert_count + len(self._names)
        results = results._replace(expert_count=count, **final._asdict())
        return results, list(map(self._all_names, names))

    def weights(self, slot: int) -> dict[str, float]:
        if not (built_in := self._built_in.weights(slot)):
            return {}
        with self._resizing:
            share, *own = self._rows[slot, self._weights].tolist()
        scaled = {name: (share or 1.0) * weight for name, weight in built_in.items()}
        return dict(zip(self._names, own, strict=True)) | scaled

    def summary(self, slots: Ints) -> Summary:
        summary = self._built_in.summary(slots)
        with self._resizing:
            heads = np.ascontiguousarray(self._rows[slots, :HEAD_WIDTH]).view(HEAD)[:, 0]
        return summary._replace(
            forecast=np.where(heads["own"]["mixed"], heads["own"]["forecast"], summary.forecast),
            expert_count=summary.expert_count + len(self._names),
            **{name: heads[name] for name in _SUMMARY},
        )

    def incidents(self, slots: Ints) -> Incidents:
        return self._built_in.incidents(slots)

    def interrupt(self, slot: int, accept: bool) -> bool:
        return self._built_in.interrupt(slot, accept)

    def lead_summary(self, slot: int) -> LeadSummary | None:
        return self._built_in.lead_summary(slot)

    def dump(self, slot: int) -> bytes:
        """Our totals replace the built-in ones, so they go on if `own_experts` is taken away."""
        built_in = stored_fields(self._built_in.dump(slot))
        return write_fields(built_in | self._layout.fields_of(self._rows[slot]))

    def load(self, state: bytes) -> int:
        fields = stored_fields(state)
        row, slot = self._layout.row_of(fields), self._built_in.load(state)
        summary, head = self._built_in.summary(np.array([slot])), row[:HEAD_WIDTH].view(HEAD)
        for name in _SUMMARY:
            head[name] = getattr(summary, name)
        stored = {name.split(".", 2)[2] for name in fields if name.startswith("own.weights.")}
        removed = stored - {_BUILT_IN, *self._names}
        if removed and row[self._weights].any():
            row[self._weights] /= row[self._weights].sum()
        self._slots.take()
        self._rows[slot] = row
        return slot

    def add(self) -> int:
        super().add()
        return self._built_in.add()

    def remove(self, slot: int) -> None:
        super().remove(slot)
        self._built_in.remove(slot)
