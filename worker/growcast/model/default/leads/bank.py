"""The rows of the pass that looks further ahead. A bank has them only if its settings ask."""

import math
import threading
from itertools import repeat

import numpy as np

from growcast.durations import duration_text
from growcast.model.arrays import Floats, Ints
from growcast.model.bank import Rows
from growcast.model.config import MAX_HORIZON, ModelConfig
from growcast.model.default.leads.experts import EXPERTS
from growcast.model.default.leads.growth import WORK
from growcast.model.default.leads.kernel import LEAD, SHARED, Options, look_further
from growcast.model.default.leads.limit import NEVER
from growcast.model.layout import Layout
from growcast.model.results import LeadSummary, Results, blank_results

_ANCHORS = (2, 3, 4, 6, 9, 14, 21, 32, 48, 72, 108, 168, MAX_HORIZON)
_TOTALS = ("latest.value", "latest.lower", "latest.upper", "scored", "error_total", "missed")


class LeadRows:
    """A lead's fields are stored under its duration, so it outlives a change to the other leads."""

    def __init__(
        self, config: ModelConfig, normal_reach: float, calendar: Floats, resizing: threading.Lock
    ) -> None:
        below = [step for step in (1, *_ANCHORS) if step < config.horizon]
        anchors = _ANCHORS[: len(below)]
        self._steps = max(anchors, default=1)
        self._leads = np.array([round(lead * 1000) for lead in config.lead_times], np.int64)
        names = [f"lead_{duration_text(lead)}" for lead in config.lead_times]
        leads = [(name, LEAD) for name in (*names, *(f"step_{step}" for step in anchors))]
        self.struct = np.dtype([("leads", SHARED), *leads])
        self._layout = Layout(self.struct)
        self._config, self._resizing = config, resizing
        self._rows = Rows(self._layout.width, resizing)
        self._numbers: dict[int, int] = {}
        self._options = Options(
            anchors=np.array(anchors, np.int64),
            horizon=config.horizon,
            limit=math.nan if config.limit is None else float(config.limit),
            coverage=float(config.coverage),
            normal_reach=normal_reach,
            calendar=calendar,
            forecasts=np.zeros(EXPERTS),
            weights=np.zeros(EXPERTS),
            work=np.zeros(WORK),
        )
        places = self._layout.fields_of(np.arange(self._layout.width, dtype=np.float64))
        totals = [[places[f"{name}.{field}"] for name in names] for field in _TOTALS]
        self._totals = np.array(totals, np.int64).reshape(len(_TOTALS), len(names))
        self._count = int(places["leads.past.count"])
        self._reached = int(places["leads.limit.reached"])

    def blank_results(self, times: Ints, experts: int) -> Results:
        """With room for the leads, and for steps up to the first anchor that covers the horizon."""
        due = np.add.outer(times, self._leads)
        return blank_results(len(times), self._steps, experts)._replace(
            lead_time=due,
            lead_value=np.empty(due.shape),
            lead_lower=np.empty(due.shape),
            lead_upper=np.empty(due.shape),
            reaches_limit=np.empty((len(times), int(self._config.limit is not None))),
        )

    def update(
        self, slots: Ints, changed: Ints, times: Ints, values: Floats, results: Results
    ) -> Results:
        """Add to the one-step results. `changed` has the slots of series that need a row."""
        for slot in set(changed.tolist()).difference(self._numbers):
            self._numbers[slot] = self._rows.take()
        numbers = np.fromiter(map(self._numbers.get, slots.tolist(), repeat(-1)), np.int64)
        look_further(self._rows.array, (numbers, times, values), self._options[:], results[:])
        horizon = self._config.horizon
        return results._replace(
            forecast_time=results.forecast_time[:, :horizon],
            forecast_value=results.forecast_value[:, :horizon],
            forecast_lower=results.forecast_lower[:, :horizon],
            forecast_upper=results.forecast_upper[:, :horizon],
        )

    def summary(self, slot: int, constant: float, time: float) -> LeadSummary:
        """`constant` and `time` are the last observation, which serves a series without a row."""
        with self._resizing:
            number = self._numbers.get(slot)
            if number is not None and self._rows.array[number, self._count]:
                totals = self._rows.array[number, self._totals]
                totals[:3, ~totals.any(axis=0)] = math.nan
                reached = self._rows.array[number, self._reached] or NEVER
                seen = self._config.limit is not None and reached < NEVER
                return LeadSummary._make([*totals, reached if seen else math.nan])
        totals = np.zeros(self._totals.shape)
        totals[:3] = constant
        return LeadSummary._make([*totals, time if constant == self._config.limit else math.nan])

    def row(self, slot: int) -> Floats:
        number = self._numbers.get(slot)
        return np.zeros(self._layout.width) if number is None else self._rows.array[number]

    def load(self, slot: int, row: Floats) -> None:
        self._numbers[slot] = self._rows.take()
        self._rows.array[self._numbers[slot]] = row

    def remove(self, slot: int) -> None:
        if slot in self._numbers:
            self._rows.give_back(self._numbers.pop(slot))
