"""A backtest's incidents, and its flags against the user's labels, for the summary."""

import heapq
from dataclasses import dataclass

import numpy as np
from rich.console import Console

from growcast.cli.terminal import lapse, moment, number, table
from growcast.model.incidents import EVIDENCE, KINDS, RESOLUTIONS
from growcast.pipeline.batch import Forecasts
from growcast.pipeline.scores.labels import MAX_SERIES, LabelScores

_SHOWN = 10


@dataclass(order=True)
class _Incident:
    lasted: int
    series: str
    since: int
    kind: str
    value: float
    """At its opening, as is `usual`."""
    usual: float
    evidence: str
    state: str = "open"

    def cells(self) -> tuple[str, ...]:
        lasted = "-" if self.state == "open" else lapse(self.lasted)
        figures = number(self.value, ".4g"), number(self.usual, ".4g")
        return (
            self.series,
            self.kind,
            moment(self.since),
            lasted,
            self.state,
            *figures,
            self.evidence,
        )


class IncidentTable:
    """Those that are open at the end, and then the longest."""

    def __init__(self) -> None:
        self.count = 0
        self._open: dict[str, _Incident] = {}
        self._longest: list[_Incident] = []

    def add(self, forecasts: Forecasts) -> None:
        batch, results = forecasts.batch, forecasts.results
        for row in np.flatnonzero(results.incident_opened | (results.resolution > 0)).tolist():
            name = batch.names[row]
            if ended := self._open.pop(name, None):
                ended.lasted = batch.times[row] - ended.since
                ended.state = RESOLUTIONS[results.resolution[row]]
                self._longest = heapq.nlargest(_SHOWN, [*self._longest, ended])
            if results.incident_opened[row]:
                self.count += 1
                since, kind = int(results.incident_since[row]), KINDS[results.incident_kind[row]]
                figures = batch.values[row], float(results.usual[row])
                evidence = EVIDENCE[results.evidence[row]]
                self._open[name] = _Incident(0, name, since, kind, *figures, evidence)

    def print(self, console: Console) -> None:
        shown = [*reversed(self._open.values()), *self._longest][:_SHOWN]
        if not shown:
            return
        headers = "incident in", "kind", "since", "lasted", "state", "value", "usual", "evidence"
        console.print(table(headers, (each.cells() for each in shown)))
        if hidden := self.count - len(shown):
            console.print(
                f"Open ones come first, then the longest; --report has the other {hidden}."
            )
        console.print()


def print_label_scores(labels: LabelScores, console: Console) -> None:
    scores = labels.scores()
    if not scores:
        console.print("The labels are not scored, as no series outlasts its first 24 hours.")
        return
    rows = [
        (
            f"{each.sensitivity:g}{' (as set)' * each.as_set}",
            f"{each.found} of {each.events}",
            str(each.false_flags),
            number(each.false_flags_a_day, ".2f"),
            number(each.f1, ".2f"),
        )
        for each in scores
    ]
    console.print("The flags against your labels, after each series' first 24 hours:")
    console.print(table(("sensitivity", "events found", "false flags", "a series-day", "F1"), rows))
    if labels.left_out:
        console.print(f"Only the first {MAX_SERIES} series are scored against the labels.")
    console.print()
