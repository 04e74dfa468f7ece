"""The one incident of a source that has stopped, in place of one for each of its series.

It covers the series that have the source's labels and have sent nothing since it stopped.
"""

from collections.abc import Sequence

import numpy as np

from growcast.formats.incident import SILENCE, SILENT, Coverage, IncidentEvent, StoredIncident
from growcast.pipeline.incidents.ledger import Key
from growcast.pipeline.incidents.sources import Labels, members, source_key, stopped_sources
from growcast.pipeline.incidents.survey import Findings, Survey
from growcast.pipeline.series import Partition

Returning = dict[tuple[Partition, Key], int]
"""Since when each source has been coming back."""


def open_sources(found: Sequence[Findings], now: int) -> None:
    """Take from the findings of a topic's partitions the silent series that stopped together."""
    cutoff = max(f.survey.time[row] + f.survey.one_turn[row] for f in found for row in f.silent)
    missing: set[str] = set()
    alive: set[str] = set()
    for findings in found:
        later = findings.survey.time > cutoff
        later[findings.missing] = False
        missing.update(findings.survey.names(findings.missing))
        alive.update(findings.survey.names(np.flatnonzero(later).tolist()))
    for labels in stopped_sources(missing, alive):
        for findings in found:
            _open(findings, labels, now)


def covered_rows(survey: Survey, labels: Labels, until: int) -> list[int]:
    quiet = survey.names(np.flatnonzero(survey.time <= until).tolist())
    return [quiet[name] for name in members(labels, quiet)]


def follow_source(
    findings: Findings, key: Key, rows: list[int], returning: Returning, now: int
) -> Returning:
    """A source is back once all its series are, or half are and the rest have had their turn."""
    survey, ledger = findings.survey, findings.survey.partition.incidents
    entry = ledger.entries[key]
    limits = survey.limit[rows][np.isfinite(survey.limit[rows])]
    patience = np.median(limits) if len(limits) else 0
    if now - entry.opened_at <= patience:
        # Other partitions may have yet to find that they have a part in it.
        findings.missing += rows
    if (back := _share_back(entry, rows)) < 0.5:
        return {}
    began = returning.get((survey.partition, key), now)
    if back < 1 and now - began < patience:
        return {(survey.partition, key): began}
    times = {series.name: series.cursor.last_time for series in survey.series}
    latest = max((times[name] for name in members(entry.opening.labels, times)), default=None)
    if latest is not None and latest > entry.opening.since:
        ledger.resolve(key, "recovered", latest, now)
    elif back >= 1:
        ledger.resolve(key, "evicted", entry.time_at(now), now)
    return {}


def _share_back(entry: StoredIncident, rows: list[int]) -> float:
    assert entry.coverage
    return (entry.coverage.count - len(rows)) / (entry.coverage.count - entry.coverage.earlier)


def _open(findings: Findings, labels: Labels, now: int) -> None:
    survey, ledger = findings.survey, findings.survey.partition.incidents
    silent = survey.names(findings.silent)
    own = [silent.pop(name) for name in list(members(labels, silent))]
    if not own:
        return
    findings.silent = list(silent.values())
    missing = survey.names([*findings.missing, *own])
    stopped = [missing[name] for name in members(labels, missing)]
    until = int(survey.time[stopped].max())
    name = survey.partition.name_of(source_key(labels))
    key = name, SILENT
    before = ledger.entries[key].coverage if ledger.is_open(key) else None
    until = max(until, before.until) if before else until
    count = len(covered_rows(survey, labels, until))
    if before:
        ledger.amend(key, coverage=Coverage(until, count, min(before.earlier, count - 1)))
        return
    since = max(survey.series[row].cursor.last_time for row in stopped)
    event = IncidentEvent(
        series=name,
        labels=labels,
        state="open",
        kind=SILENT,
        evidence=SILENCE,
        since=since,
        timestamp=since + round(survey.opens_after[own].min()),
        partition=survey.partition.number,
        silent_series=len(stopped),
    )
    ledger.open(event, now, any(survey.is_current(row, findings.progress) for row in own))
    ledger.amend(key, coverage=Coverage(until, count, count - len(stopped)))
