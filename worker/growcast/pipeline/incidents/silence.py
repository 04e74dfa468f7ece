"""Incidents of the kind `silent`: a series, or a whole source, has stopped sending."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from growcast.formats.incident import ALL_KINDS, SILENCE, SILENT, IncidentEvent, StoredIncident
from growcast.formats.labels import labels_of
from growcast.pipeline.incidents.source_silence import (
    Returning,
    covered_rows,
    follow_source,
    open_sources,
)
from growcast.pipeline.incidents.survey import Findings, Reading, Survey, accept_after
from growcast.pipeline.series import Partition, Series

_PATIENCE = 10_000
"""How long a series must stay behind the others, as history comes a series at a time."""


class Suspicion(NamedTuple):
    """Since when a series has looked silent, and how things stood then."""

    at: int
    last_time: int
    progress: float


class Silence:
    """Watches the series of one topic. All that a restart loses here is time waited."""

    def __init__(self) -> None:
        self._suspects: dict[tuple[Series, str], Suspicion] = {}
        self._returning: Returning = {}

    def look(self, readings: Sequence[Reading], now: int) -> None:
        suspects, self._suspects = self._suspects, {}
        returning, self._returning = self._returning, {}
        found = [Findings(Survey(reading, now)) for reading in readings]
        for findings in found:
            _accept_valueless(findings.survey.partition, now)
            told = self._follow_up(findings, returning, now)
            if len(set(told)) < len(findings.survey.series):
                self._find_silent(findings, told, suspects, now)
        if any(findings.silent for findings in found):
            open_sources(found, now)
            for findings in found:
                for row in findings.silent:
                    _open_series(findings, row, now)

    def _follow_up(self, findings: Findings, returning: Returning, now: int) -> list[int]:
        """Go through the silences that have been told, and return the rows that they cover."""
        survey, ledger = findings.survey, findings.survey.partition.incidents
        lasting = {key: e for key, e in ledger.entries.items() if key[1] == SILENT and e.lasts}
        names = survey.names(range(len(survey.series))) if lasting else {}
        covers = {key: _rows_of(entry, survey, names) for key, entry in lasting.items()}
        told = [row for rows in covers.values() for row in rows]
        findings.progress = survey.progress(told)
        for key, rows in covers.items():
            entry = lasting[key]
            if entry.is_source:
                self._returning |= follow_source(findings, key, rows, returning, now)
            if not (rows and ledger.is_open(key)):
                continue
            first = max(rows, key=lambda row: survey.time[row] - survey.limit[row])
            outlasted = now - entry.opened_at > accept_after(survey.series[first])
            if outlasted or np.isinf(survey.limit[first]):
                # The series' other incidents go too, as no value will come to end them.
                others = [(name, kind) for name in survey.names(rows) for kind in ALL_KINDS]
                for each in filter(ledger.is_open, [key, *others]):
                    ledger.accept(each, entry.time_at(now), now)
            elif not entry.current and survey.is_current(first, findings.progress):
                ledger.amend(key, current=True)
        return told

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
        overdue = idle | (behind > survey.limit / 2)
        overdue[told] = False
        missed = np.maximum(survey.idle, behind) > survey.missed_after
        findings.missing += np.flatnonzero(overdue & missed).tolist()

        def suspect(series: Series, sign: str) -> Suspicion:
            suspicion = suspects.get((series, sign))
            if suspicion is None or suspicion.last_time != series.cursor.last_time:
                suspicion = Suspicion(now, series.cursor.last_time, progress)
            self._suspects[series, sign] = suspicion
            return suspicion

        for row in np.flatnonzero(overdue).tolist():
            series, limit, sure = survey.series[row], survey.limit[row], False
            opens_after = survey.opens_after[row]
            if idle[row]:
                # Half of the limit is watched, as Kafka's clock leaps when a source returns.
                watched = now - suspect(series, "idle").at
                sure = watched >= limit / 2 and survey.idle[row] > opens_after
            if behind[row] > opens_after:
                suspicion, patience = suspect(series, "behind"), min(limit, _PATIENCE)
                others_go_on = progress - suspicion.progress > survey.gap[row]
                all_is_read = (survey.waited or 0) >= patience
                sure |= now - suspicion.at >= patience and (others_go_on or all_is_read)
            if sure:
                findings.silent.append(row)


def _accept_valueless(partition: Partition, now: int) -> None:
    """End the incidents of series that live on with no values, as none will come to end them."""
    ledger = partition.incidents
    for key in [key for key in ledger.entries if key[1] != SILENT and ledger.is_open(key)]:
        if (series := partition.series.get(partition.key_of(key[0]))) and series.cursor.blank:
            cursor = series.cursor
            if cursor.last_time - cursor.value_time > accept_after(series):
                ledger.accept(key, cursor.last_time, now)


def _rows_of(entry: StoredIncident, survey: Survey, names: dict[str, int]) -> list[int]:
    if entry.coverage:
        return covered_rows(survey, entry.opening.labels, entry.coverage.until)
    return [names[entry.opening.series]] if entry.opening.series in names else []


def _open_series(findings: Findings, row: int, now: int) -> None:
    survey = findings.survey
    series = survey.series[row]
    event = IncidentEvent(
        series=series.name,
        labels=labels_of(series.name),
        state="open",
        kind=SILENT,
        evidence=SILENCE,
        since=series.cursor.last_time,
        timestamp=series.cursor.last_time + round(survey.opens_after[row]),
        usual=float(series.bank.summary(np.array([series.slot])).forecast[0]),
        partition=survey.partition.number,
    )
    survey.partition.incidents.open(event, now, survey.is_current(row, findings.progress))
