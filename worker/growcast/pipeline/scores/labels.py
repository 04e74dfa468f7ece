"""A backtest's flags scored against the user's labels, at several sensitivities."""

from array import array
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence, Set
from dataclasses import dataclass, field

import msgspec
import numpy as np

from growcast.formats.observation import Item, Observation
from growcast.model.bank import Bank
from growcast.model.config import ModelConfig
from growcast.model.presets import open_bank
from growcast.model.results import Results
from growcast.pipeline.batch import Forecasts
from growcast.pipeline.scores.events import MARGIN, WARM_UP, FlaggedSeries, events_in, score_events
from growcast.pipeline.scores.pages import Truth
from growcast.pipeline.table import Rows

SENSITIVITIES = (0.5, 0.7, 1.0, 1.4, 2.0)
MAX_SERIES = 2000
"""Each is modelled once more for each sensitivity."""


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
class _Series:
    counts_from: int
    times: "array[int]" = field(default_factory=lambda: array("q"))
    """Those of the rows that count."""
    labelled: dict[int, int] = field(default_factory=dict)
    """The labelled rows, and their times."""
    flagged: defaultdict[int, dict[int, int]] = field(default_factory=lambda: defaultdict(dict))
    """The flagged rows of each run, and the row from which each stands for trouble."""

    def flag(self, run: int, row: int, results: Results, at: int) -> None:
        began = row
        if results.incident_opened[at] and results.incident_since[at] < self.times[row - 1]:
            began = 1 + bisect_left(self.times, int(results.incident_since[at]), hi=row - 1)
        self.flagged[run][row] = began

    def windows(self) -> Iterator[tuple[int, int]]:
        """The times of each event, with its margins."""
        for first, last in events_in(self.labelled):
            rows = max(first - MARGIN, 1), min(last + MARGIN, len(self.times))
            yield self.times[rows[0] - 1], self.times[rows[1] - 1]

    def in_run(self, run: int) -> FlaggedSeries:
        flagged = self.flagged[run]
        return FlaggedSeries(self.labelled, flagged, self.times[-1] - self.counts_from, flagged)


class _Rerun:
    """The same series at another sensitivity.

    No threshold on the first run's scores would do, as a model does not learn from its incidents.
    """

    def __init__(self, config: ModelConfig, sensitivity: float) -> None:
        changed = msgspec.structs.replace(config, sensitivity=sensitivity, horizon=1)
        self._bank: Bank = open_bank(changed)
        self._slots: defaultdict[str, int] = defaultdict(self._bank.add)

    def update(self, names: list[str], times: list[int], values: list[float]) -> Results:
        slots = np.array([self._slots[name] for name in names], np.int64)
        return self._bank.update(slots, np.array(times, np.int64), np.array(values))[0]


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
        runs = [forecasts.results_of(kept)]
        runs += [rerun.update(names, times, values) for rerun in self._reruns[config]]
        for run, results in enumerate(runs):
            for at in np.flatnonzero(results.anomaly).tolist():
                if rows[at]:
                    self._series[names[at]].flag(run, rows[at], results, at)

    def events(self, name: str) -> list[tuple[int, int]]:
        """The first and last time of a series' labelled events."""
        times = self._series[name].labelled if name in self._series else {}
        return [(times[first], times[last]) for first, last in events_in(times)]

    def truth(self) -> Truth | None:
        """For pages. Events of several series that overlap are one."""
        if not (counted := [series for series in self._series.values() if series.times]):
            return None
        windows: list[tuple[int, int]] = []
        for first, last in sorted(each for series in counted for each in series.windows()):
            if windows and first <= windows[-1][1]:
                first, last = windows[-1][0], max(windows.pop()[1], last)
            windows.append((first, last))
        start = min(series.counts_from for series in counted)
        return Truth(start, max(series.times[-1] for series in counted), windows)

    def scores(self) -> list[FlagScore]:
        """By rising sensitivity; none if no series outlasts the warm-up."""
        counted = [series for series in self._series.values() if series.times]
        scores = [
            FlagScore(sensitivity, run == 0, *score_events(each.in_run(run) for each in counted))
            for run, sensitivity in enumerate(self._sensitivities if counted else ())
        ]
        return sorted(scores, key=lambda score: score.sensitivity)

    def _admit(self, name: str, time: int) -> bool:
        if name not in self._series:
            if len(self._series) == MAX_SERIES:
                self.left_out = True
                return False
            self._series[name] = _Series(time + WARM_UP)
        return True

    def _count_row(self, name: str, time: int) -> int:
        """The row's number from 1, or 0 in the warm-up."""
        series = self._series[name]
        if time < series.counts_from:
            return 0
        series.times.append(time)
        if (name, time) in self._labelled:
            series.labelled[len(series.times)] = time
        return len(series.times)
