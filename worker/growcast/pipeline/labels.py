"""A backtest's flags scored against the user's labels, at several sensitivities."""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence, Set
from dataclasses import dataclass, field

import msgspec
import numpy as np

from growcast.formats.observation import Item, Observation
from growcast.model.bank import Bank
from growcast.model.config import ModelConfig
from growcast.model.presets import open_bank
from growcast.pipeline.batch import Forecasts
from growcast.pipeline.table import Rows

SENSITIVITIES = (0.5, 0.7, 1.0, 1.4, 2.0)
MAX_SERIES = 2000
"""Each is modelled once more for each sensitivity."""

_DAY = 86_400_000
_WARM_UP = _DAY
_EVENT_GAP = 30
"""Labelled rows up to this far apart are one event."""
_MARGIN = 5
"""A flag this many rows outside an event still finds it."""


class FlagScore(msgspec.Struct):
    sensitivity: float
    as_set: bool
    """These are the flags of the backtest itself, whose rules may set other sensitivities."""
    events: int
    found: int
    false_flags: int
    false_flags_a_day: float
    f1: float


@dataclass
class _Event:
    first_row: int
    last_row: int
    since: int
    until: int


@dataclass
class _Series:
    counts_from: int
    last_time: int
    rows: int = 0
    events: list[_Event] = field(default_factory=list)
    flagged: defaultdict[int, list[int]] = field(default_factory=lambda: defaultdict(list))
    """The flagged rows of each run."""

    def label(self, row: int, time: int) -> None:
        if self.events and row - self.events[-1].last_row <= _EVENT_GAP:
            self.events[-1].last_row, self.events[-1].until = row, time
        else:
            self.events.append(_Event(row, row, time, time))

    def count(self, run: int) -> tuple[int, int]:
        """The events found, and the false flags."""
        starts = [event.first_row - _MARGIN for event in self.events]
        found, false = set(), 0
        for row in self.flagged[run]:
            index = bisect_right(starts, row) - 1
            if index >= 0 and row <= self.events[index].last_row + _MARGIN:
                found.add(index)
            else:
                false += 1
        return len(found), false


class _Rerun:
    """The same series at another sensitivity.

    No threshold on the first run's scores would do, as a model does not learn from its incidents.
    """

    def __init__(self, config: ModelConfig, sensitivity: float) -> None:
        changed = msgspec.structs.replace(config, sensitivity=sensitivity, horizon=1)
        self._bank: Bank = open_bank(changed)
        self._slots: defaultdict[str, int] = defaultdict(self._bank.add)

    def flags(self, names: list[str], times: list[int], values: list[float]) -> list[int]:
        slots = np.array([self._slots[name] for name in names], np.int64)
        results, _ = self._bank.update(slots, np.array(times, np.int64), np.array(values))
        return np.flatnonzero(results.anomaly).tolist()


class LabelScores:
    """Pass the rows through `watch`, and `add` the forecasts that are made of them."""

    def __init__(self, lines: Set[int], sensitivity: float, others: Sequence[float]) -> None:
        self.left_out = False
        """There were more than `MAX_SERIES`."""
        self._lines = lines
        self._sensitivities = [sensitivity, *(each for each in others if each != sensitivity)]
        self._labelled: set[tuple[str | None, int | None]] = set()
        self._series: dict[str, _Series] = {}
        self._reruns: dict[ModelConfig, list[_Rerun]] = {}

    def watch(self, rows: Rows) -> Iterator[tuple[int, Item]]:
        for line, item in rows:
            if line in self._lines and isinstance(item, Observation):
                self._labelled.add((item.key, item.timestamp))
            yield line, item

    def add(self, forecasts: Forecasts) -> None:
        batch, config = forecasts.batch, forecasts.config
        kept = [at for at, name in enumerate(batch.names) if self._admit(name, batch.times[at])]
        if not kept:
            return
        names, times = [batch.names[at] for at in kept], [batch.times[at] for at in kept]
        values = [batch.values[at] for at in kept]
        rows = list(map(self._count_row, names, times))
        if config not in self._reruns:
            self._reruns[config] = [_Rerun(config, each) for each in self._sensitivities[1:]]
        runs = [np.flatnonzero(forecasts.results.anomaly[kept]).tolist()]
        runs += [rerun.flags(names, times, values) for rerun in self._reruns[config]]
        for run, flagged in enumerate(runs):
            for at in flagged:
                if rows[at]:
                    self._series[names[at]].flagged[run].append(rows[at])

    def events(self, name: str) -> list[tuple[int, int]]:
        """The first and last time of a series' labelled events."""
        events = self._series[name].events if name in self._series else []
        return [(event.since, event.until) for event in events]

    def scores(self) -> list[FlagScore]:
        """By rising sensitivity; none if no series outlasts the warm-up."""
        counted = [series for series in self._series.values() if series.rows]
        events = sum(len(series.events) for series in counted)
        days = sum(series.last_time - series.counts_from for series in counted) / _DAY
        scores = []
        for run, sensitivity in enumerate(self._sensitivities if counted else ()):
            found, false = map(sum, zip(*(series.count(run) for series in counted), strict=True))
            rate = false / days if days else math.nan
            f1 = 2 * found / (events + found + false) if events else math.nan
            scores.append(FlagScore(sensitivity, run == 0, events, found, false, rate, f1))
        return sorted(scores, key=lambda score: score.sensitivity)

    def _admit(self, name: str, time: int) -> bool:
        if name not in self._series:
            if len(self._series) == MAX_SERIES:
                self.left_out = True
                return False
            self._series[name] = _Series(time + _WARM_UP, time)
        return True

    def _count_row(self, name: str, time: int) -> int:
        """The row's number from 1, or 0 in the warm-up."""
        series = self._series[name]
        if time < series.counts_from:
            return 0
        series.rows += 1
        series.last_time = time
        if (name, time) in self._labelled:
            series.label(series.rows, time)
        return series.rows
