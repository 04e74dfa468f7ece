"""The pass that looks further ahead, as a bank calls it. A bank has it only if its settings ask."""

import math
from bisect import bisect_left
from collections.abc import Iterator

import numpy as np

from growcast.durations import duration_text
from growcast.model.arrays import Floats, Ints
from growcast.model.config import MAX_HORIZON, ModelConfig
from growcast.model.default.band import normal_quantile
from growcast.model.default.leads.experts import EXPERTS
from growcast.model.default.leads.growth import WORK
from growcast.model.default.leads.kernel import LEAD, SHARED, LeadOptions, look_further
from growcast.model.default.leads.limit import NEVER
from growcast.model.default.outlook import Outlook
from growcast.model.default.time.calendar import calendar_of
from growcast.model.layout import Layout
from growcast.model.results import LeadSummary, Results

_ANCHORS = (2, 3, 4, 6, 9, 14, 21, 32, 48, 72, 108, 168, MAX_HORIZON)
"""The steps of the horizon that are leads. Those between take after their neighbours."""
_TOTALS = ("latest.value", "latest.lower", "latest.upper", "scored", "error_total", "missed")


class Leads:
    """Its `struct` ends the row of a series' body, from the cell `start` on.

    A lead's fields are stored under its duration, so it outlives a change to the other leads.
    """

    def __init__(self, config: ModelConfig, start: int) -> None:
        anchors = _ANCHORS[: bisect_left((1, *_ANCHORS), config.horizon)]
        names = [f"lead_{duration_text(lead)}" for lead in config.lead_times]
        leads = [(name, LEAD) for name in (*names, *(f"step_{step}" for step in anchors))]
        self.struct = np.dtype([("leads", SHARED), *leads])
        self._config, self._start = config, start
        self._durations = np.array([round(lead * 1000) for lead in config.lead_times], np.int64)
        self._columns = len(names) + max(anchors, default=1) - 1
        self._options = LeadOptions(
            targets=np.array([*_targets(len(names), anchors, config.horizon)]).reshape(-1, 4),
            limit=math.nan if config.limit is None else float(config.limit),
            coverage=float(config.coverage),
            normal_quantile=normal_quantile(config.coverage),
            calendar=calendar_of(config.timezone, config.holidays),
            forecasts=np.zeros(EXPERTS),
            weights=np.zeros(EXPERTS),
            work=np.zeros(WORK),
        )
        layout = Layout(self.struct)
        places = layout.fields_of(start + np.arange(layout.width, dtype=np.float64))
        self._totals = np.array([[places[f"{n}.{f}"] for n in names] for f in _TOTALS], np.int64)
        self._count = int(places["leads.past.count"])
        self._reached = int(places["leads.limit.reached"])

    def blank_outlook(self, times: Ints) -> Outlook:
        """It has the steps up to the first anchor that covers the horizon."""
        due, first = np.empty((len(times), self._columns), np.int64), len(self._durations)
        due[:, :first] = times[:, None] + self._durations
        return Outlook(first, due, np.empty(due.shape), np.empty((len(times), 2)))

    def extend(
        self, bodies: Floats, batch: tuple[Ints, Ints, Floats], one_step: Results, outlook: Outlook
    ) -> Results:
        """The one-step results, with the later steps, the lead times and the limit added."""
        due, first = outlook.times, outlook.first_step
        value, lower, upper = bands = np.empty((3, *due.shape))
        reached = np.empty((len(due), int(self._config.limit is not None)))
        given = self._options[:], one_step[:], outlook[:]
        look_further((bodies, self._start), batch, given, bands, reached)
        steps = slice(first, first + self._config.horizon - 1)
        return one_step._replace(
            forecast_time=np.concatenate((one_step.forecast_time, due[:, steps]), 1),
            forecast_value=np.concatenate((one_step.forecast_value, value[:, steps]), 1),
            forecast_lower=np.concatenate((one_step.forecast_lower, lower[:, steps]), 1),
            forecast_upper=np.concatenate((one_step.forecast_upper, upper[:, steps]), 1),
            lead_time=due[:, :first],
            lead_value=value[:, :first],
            lead_lower=lower[:, :first],
            lead_upper=upper[:, :first],
            reaches_limit=reached,
        )

    def summary(self, body: Floats | None, constant: float, time: float) -> LeadSummary:
        """`constant` and `time` are the last observation, which serves a series without a body."""
        if body is not None and body[self._count]:
            totals = body[self._totals]
            totals[:3, ~totals.any(axis=0)] = math.nan
            reached = body[self._reached] or NEVER
            seen = self._config.limit is not None and reached < NEVER
            return LeadSummary._make([*totals, reached if seen else math.nan])
        totals = np.zeros(self._totals.shape)
        totals[:3] = constant
        return LeadSummary._make([*totals, time if constant == self._config.limit else math.nan])


def _targets(lead_times: int, anchors: tuple[int, ...], horizon: int) -> Iterator[list[float]]:
    for lead in range(lead_times):
        yield [lead, lead, lead, 1.0]
    for step in sorted({*range(2, horizon + 1), *anchors}):
        far = bisect_left(anchors, step)
        near = max(far - 1, 0)
        part = (step - anchors[near]) / (anchors[far] - anchors[near]) if far else 1.0
        yield [lead_times + step - 2, lead_times + near, lead_times + far, part]
