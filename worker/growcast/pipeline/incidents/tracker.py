"""Keeps the partitions' ledgers in step with their series. The caller brings the time."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from growcast.formats.incident import ALL_KINDS, SILENT, IncidentEvent, Reason, evidence_word
from growcast.formats.labels import labels_of
from growcast.formats.order import Order
from growcast.model.bank import Bank
from growcast.model.incidents import KINDS, RESOLUTIONS
from growcast.pipeline.batch import Forecasts
from growcast.pipeline.incidents.ledger import Key
from growcast.pipeline.incidents.recency import is_recent, keeps_pace
from growcast.pipeline.incidents.silence import Silence
from growcast.pipeline.incidents.sources import members
from growcast.pipeline.incidents.survey import Reading, accept_after
from growcast.pipeline.orders.windows import matches
from growcast.pipeline.series import Partition, Series

_SETTLED = 10_000
"""An incident that has been open this long by the wall clock is no passing moment of history."""


class Tracker:
    def __init__(self) -> None:
        self._silences: dict[str, Silence] = {}
        self._silent: set[Series] = set()

    def add(self, forecasts: Forecasts, now: int) -> None:
        """Note what a batch opens and resolves."""
        batch, results = forecasts.batch, forecasts.results
        if self._silent and not self._silent.isdisjoint(batch.series):
            self._end_silences(forecasts, now)
        for row in np.flatnonzero(results.incident_opened | (results.resolution > 0)).tolist():
            series, time, numbers = batch.series[row], batch.times[row], _numbers(forecasts, row)
            if results.resolution[row]:
                key = series.name, KINDS[results.resolved_kind[row]]
                accepted = RESOLUTIONS[results.resolution[row]] == "accepted"
                reason: Reason = "accepted" if accepted else "recovered"
                ledger = series.partition.incidents
                if ledger.is_open(key) and is_recent(series.cursor, time, now):
                    ledger.amend(key, current=True)
                ledger.resolve(key, reason, time, now, **numbers)
            if results.incident_opened[row]:
                kind, since = KINDS[results.incident_kind[row]], int(results.incident_since[row])
                _open(series, kind, int(results.evidence[row]), since, time, now, **numbers)

    def reconcile(self, partition: Partition, now: int) -> None:
        """After a restore, tell of whatever the models and the ledger disagree on.

        They do if state was reset or lost, or a changed setting made the replay turn out otherwise.
        """
        self.resolve_evicted(partition, now)
        ledger = partition.incidents
        ledger.outdated = False
        modelled = _open_in_models(partition)
        for key, entry in list(ledger.entries.items()):
            if entry.is_source or not entry.lasts:
                continue
            series = partition.series.get(partition.key_of(key[0]))
            if series is None or not series.cursor.steps:
                ledger.resolve(key, "evicted", entry.time_at(now), now)
            elif key[1] == SILENT and series.cursor.last_time == entry.opening.since:
                self._silent.add(series)
            elif key in modelled:
                del modelled[key]
            else:
                ledger.resolve(key, "recovered", series.cursor.last_time, now)
        for (_, kind), (series, evidence, since, usual) in modelled.items():
            summary = series.bank.summary(np.array([series.slot]))
            value, score = float(summary.value[0]), float(summary.anomaly_score[0])
            time = series.cursor.last_time
            _open(series, kind, evidence, since, time, now, value=value, usual=usual, score=score)

    def resolve_evicted(self, partition: Partition, now: int) -> None:
        for series in partition.evicted:
            last = series.cursor.last_time
            for key in ((series.name, kind) for kind in ALL_KINDS):
                # A later one is that of a new series by the same name.
                if (entry := partition.incidents.entries.get(key)) and entry.opening.since <= last:
                    partition.incidents.resolve(key, "evicted", max(entry.time_at(now), last), now)
        partition.evicted.clear()

    def obey(self, partition: Partition, order: Order, chosen: Iterable[Series], now: int) -> None:
        """End the incidents of the series that have been muted or accepted.

        That of a whole source ends only if the order is for all of it.
        """
        ledger, named = partition.incidents, {series.name: series for series in chosen}
        for key, entry in list(ledger.entries.items()):
            if entry.coverage:
                covered = members(entry.opening.labels, [s.name for s in partition.series.values()])
                is_meant = matches(order.match, key[0]) or all(name in named for name in covered)
            else:
                is_meant = key[0] in named
            if not (is_meant and (ledger.is_open(key) or key[1] != SILENT)):
                continue
            last = named[key[0]].cursor.last_time if key[0] in named else entry.opening.since
            time = max(entry.time_at(now), last)
            if order.action == "mute":
                ledger.mute(key, time, now)
            elif key[1] == SILENT:
                ledger.accept(key, time, now)
            else:
                ledger.resolve(key, "accepted", time, now)

    def look(self, readings: Iterable[Reading], now: int, afresh: bool = False) -> None:
        """Do what takes time and no value. `afresh` says that the worker has not been watching."""
        topics: defaultdict[str, list[Reading]] = defaultdict(list)
        for reading in readings:
            topics[reading.partition.topic].append(reading)
        known = {} if afresh else self._silences
        self._silences = {topic: known.get(topic) or Silence() for topic in topics}
        self._silent = set()
        for topic, own in topics.items():
            self._silences[topic].look(own, now)
            for reading in own:
                self._review(reading, now)

    def _review(self, reading: Reading, now: int) -> None:
        partition, ledger = reading.partition, reading.partition.incidents
        ledger.expire(now)
        for key, entry in list(ledger.entries.items()):
            series = partition.series.get(partition.key_of(key[0]))
            if series is None or entry.is_source or not entry.lasts:
                continue
            if key[1] == SILENT and series.cursor.last_time == entry.opening.since:
                self._silent.add(series)
            elif key[1] == SILENT:  # A sample has come that gave no forecast.
                ledger.resolve(key, "recovered", series.cursor.last_time, now)
            elif series.silence_after == 0 and reading.idle(series) > accept_after(series):
                if ledger.is_open(key):
                    ledger.accept(key, series.cursor.last_time + reading.idle(series), now)
            elif not entry.current:
                settled = reading.waited is not None and now - entry.opened_at > _SETTLED
                cursor = series.cursor
                recent = is_recent(cursor, cursor.last_time, now, settled)
                if recent or keeps_pace(cursor, entry, reading.idle(series), now):
                    ledger.amend(key, current=True)

    def _end_silences(self, forecasts: Forecasts, now: int) -> None:
        for row, series in enumerate(forecasts.batch.series):
            if series in self._silent:
                time, key = forecasts.batch.times[row], (series.name, SILENT)
                ledger = series.partition.incidents
                entry = ledger.entries.get(key)
                if entry and time <= entry.opening.since < series.cursor.last_time:
                    continue  # A counter's doubtful sample, which has waited through the silence.
                self._silent.remove(series)
                ledger.resolve(key, "recovered", time, now, **_numbers(forecasts, row))


def _numbers(forecasts: Forecasts, row: int) -> dict[str, float | None]:
    results = forecasts.results
    return {
        "value": forecasts.batch.values[row],
        "usual": float(results.usual[row]),
        "score": float(results.anomaly_score[row]),
    }


def _open(
    series: Series,
    kind: str,
    evidence: int,
    since: int,
    time: int,
    now: int,
    **numbers: float | None,
) -> None:
    event = IncidentEvent(
        series=series.name,
        labels=labels_of(series.name),
        state="open",
        kind=kind,
        evidence=evidence_word(evidence),
        since=since,
        timestamp=time,
        value=numbers["value"],
        usual=numbers["usual"],
        score=numbers["score"],
        partition=series.partition.number,
    )
    series.partition.incidents.open(event, now, is_recent(series.cursor, time, now))


def _open_in_models(partition: Partition) -> dict[Key, tuple[Series, int, int, float]]:
    """Each series that has an incident, with its evidence, start and usual value."""
    banks: defaultdict[Bank, list[Series]] = defaultdict(list)
    for series in partition.series.values():
        banks[series.bank].append(series)
    found = {}
    for bank, held in banks.items():
        slots = np.array([series.slot for series in held], np.int64)
        kinds, since, usual, evidence = bank.incidents(slots)
        for row in np.flatnonzero(kinds).tolist():
            key = held[row].name, KINDS[kinds[row]]
            found[key] = held[row], int(evidence[row]), int(since[row]), float(usual[row])
    return found
