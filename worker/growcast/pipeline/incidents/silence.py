"""Incidents of the kind `silent`: a series, or a whole source, has stopped sending."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from growcast.formats.incident import ALL_KINDS, SILENT, IncidentEvent, StoredIncident
from growcast.formats.labels import labels_of
from growcast.pipeline.incidents.ledger import Key
from growcast.pipeline.incidents.sources import Labels, members, source_key, stopped_sources
from growcast.pipeline.incidents.survey import Reading, Survey
from growcast.pipeline.series import Partition, Series

_PATIENCE = 10_000
"""How long a series must stay behind the others, as history comes a series at a time."""


class Suspicion(NamedTuple):
    """Since when a series has looked silent, and how things stood then."""

    at: int
    steps: int
    progress: float


@dataclass
class Findings:
    """What one look at a partition finds, as rows of its survey."""

    survey: Survey
    progress: float = 0
    silent: list[int] = field(default_factory=list)
    """Surely silent, and not yet told."""
    missing: list[int] = field(default_factory=list)
    """Halfway there at least, or part of a source that has stopped."""

    def names(self, rows: Sequence[int]) -> dict[str, int]:
        return {self.survey.series[row].name: row for row in rows}


class Silence:
    """Watches the series of one topic. All that a restart loses here is time waited."""

    def __init__(self) -> None:
        self._suspects: dict[tuple[Series, str], Suspicion] = {}
        self._returning: dict[tuple[Partition, Key], int] = {}

    def look(self, readings: Sequence[Reading], now: int) -> None:
        suspects, self._suspects = self._suspects, {}
        returning, self._returning = self._returning, {}
        found = [Findings(Survey(reading, now)) for reading in readings]
        for findings in found:
            told = self._follow_up(findings, returning, now)
            self._find_silent(findings, told, suspects, now)
        if any(findings.silent for findings in found):
            for labels in _stopped_sources(found):
                for findings in found:
                    _open_source(findings, labels, now)
            for findings in found:
                for row in findings.silent:
                    _open_series(findings, row, now)

    def _follow_up(
        self, findings: Findings, returning: dict[tuple[Partition, Key], int], now: int
    ) -> list[int]:
        """Go through the silences that have been told, and return the rows that they cover."""
        survey, ledger = findings.survey, findings.survey.partition.incidents
        lasting = {key: e for key, e in ledger.entries.items() if key[1] == SILENT and e.lasts}
        names = findings.names(range(len(survey.series))) if lasting else {}
        covers = {key: _rows_of(entry, names) for key, entry in lasting.items()}
        told = [row for rows in covers.values() for row in rows]
        findings.progress = survey.progress(told)
        for key, rows in covers.items():
            entry = lasting[key]
            if entry.is_source:
                findings.missing += rows
                self._end_if_back(survey, key, rows, returning, now)
            if not (rows and ledger.is_open(key)):
                continue
            first = max(rows, key=lambda row: survey.time[row] - survey.limit[row])
            if now - entry.opened_at > survey.accept_after(first) or np.isinf(survey.limit[first]):
                # The series' other incidents go too, as no value will come to end them.
                others = [(name, kind) for name in findings.names(rows) for kind in ALL_KINDS]
                for each in filter(ledger.is_open, [key, *others]):
                    ledger.resolve(each, "accepted", entry.time_at(now), now)
                    ledger.mute(each)
            elif not entry.current and survey.is_current(first, findings.progress):
                ledger.make_current(key)
        return told

    def _end_if_back(
        self,
        survey: Survey,
        key: Key,
        rows: list[int],
        returning: dict[tuple[Partition, Key], int],
        now: int,
    ) -> None:
        """A source is back once all its series are, or the rest have had their time to follow."""
        ledger = survey.partition.incidents
        entry = ledger.entries[key]
        times = [survey.series[row].cursor.last_time for row in rows]
        if not rows:
            ledger.resolve(key, "evicted", entry.time_at(now), now)
        elif max(times) > entry.opening.since:
            place = survey.partition, key
            began = self._returning[place] = returning.get(place, now)
            limits = survey.limit[rows]
            limits = limits[np.isfinite(limits)]
            patience = np.median(limits) if len(limits) else 0
            if min(times) > entry.opening.since or now - began >= patience:
                ledger.resolve(key, "recovered", max(times), now)

    def _find_silent(
        self,
        findings: Findings,
        told: list[int],
        suspects: dict[tuple[Series, str], Suspicion],
        now: int,
    ) -> None:
        survey, progress = findings.survey, findings.progress
        idle = survey.could_be_idle()
        behind = progress - survey.time
        missing = idle | (behind > survey.limit / 2)
        missing[told] = False

        def suspect(series: Series, sign: str) -> Suspicion:
            suspicion = suspects.get((series, sign))
            if suspicion is None or suspicion.steps != series.cursor.steps:
                suspicion = Suspicion(now, series.cursor.steps, progress)
            self._suspects[series, sign] = suspicion
            return suspicion

        for row in np.flatnonzero(missing).tolist():
            findings.missing.append(row)
            series, limit, sure = survey.series[row], survey.limit[row], False
            if idle[row]:
                # Half of the silence is watched, as Kafka's clock leaps when a source returns.
                sure = now - suspect(series, "idle").at >= limit / 2 and survey.idle[row] > limit
            if behind[row] > limit:
                suspicion, patience = suspect(series, "behind"), min(limit, _PATIENCE)
                others_go_on = progress - suspicion.progress > survey.gap[row]
                all_is_read = (survey.waited or 0) >= patience
                sure |= now - suspicion.at >= patience and (others_go_on or all_is_read)
            if sure:
                findings.silent.append(row)


def _rows_of(entry: StoredIncident, names: dict[str, int]) -> list[int]:
    if entry.is_source:
        return [names[name] for name in members(entry.opening.labels, names)]
    return [names[entry.opening.series]] if entry.opening.series in names else []


def _stopped_sources(found: list[Findings]) -> Iterator[Labels]:
    """A series is alive if it has had a value well after the silent ones stopped."""
    cutoff = max(f.survey.time[row] + f.survey.limit[row] / 2 for f in found for row in f.silent)
    missing: set[str] = set()
    alive: set[str] = set()
    for findings in found:
        later = findings.survey.time > cutoff
        later[findings.missing] = False
        missing.update(findings.names(findings.missing))
        alive.update(findings.names(np.flatnonzero(later).tolist()))
    return stopped_sources(missing, alive)


def _open_source(findings: Findings, labels: Labels, now: int) -> None:
    """Tell of a source in place of those of the silent series that are its own."""
    survey, silent = findings.survey, findings.names(findings.silent)
    own = [silent.pop(name) for name in list(members(labels, silent))]
    if not own:
        return
    findings.silent = list(silent.values())
    times = {series.name: series.cursor.last_time for series in survey.series}
    last_times = [times[name] for name in members(labels, times)]
    since = max(last_times)
    event = IncidentEvent(
        series=survey.partition.name_of(source_key(labels)),
        labels=labels,
        state="open",
        kind=SILENT,
        since=since,
        timestamp=since + round(survey.limit[own].min()),
        partition=survey.partition.number,
        silent_series=len(last_times),
    )
    current = any(survey.is_current(row, findings.progress) for row in own)
    survey.partition.incidents.open(event, now, current)


def _open_series(findings: Findings, row: int, now: int) -> None:
    survey = findings.survey
    series = survey.series[row]
    event = IncidentEvent(
        series=series.name,
        labels=labels_of(series.name),
        state="open",
        kind=SILENT,
        since=series.cursor.last_time,
        timestamp=series.cursor.last_time + round(survey.limit[row]),
        usual=float(series.bank.summary(np.array([series.slot])).forecast[0]),
        partition=survey.partition.number,
    )
    survey.partition.incidents.open(event, now, survey.is_current(row, findings.progress))
