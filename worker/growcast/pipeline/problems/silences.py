"""The notes of silences. They are for single series, even where the ledger has a whole source.

A partition's `noted_silent` is not stored, as it follows from the ledger's `noted` entries.
"""

from collections.abc import Collection, Iterable, Iterator

from growcast.formats.incident import SILENT, StoredIncident
from growcast.formats.problem import Note
from growcast.pipeline.incidents.recency import RECENT
from growcast.pipeline.incidents.sources import members
from growcast.pipeline.incidents.survey import accept_after, excused_until
from growcast.pipeline.problems.notes import end_note, silence_note
from growcast.pipeline.problems.peers import Survivors, limit_of, time_of
from growcast.pipeline.series import Partition, Series


def recall_silences(partition: Partition) -> None:
    """After a restore, from the entries as the last owner left them."""
    partition.noted_silent = _told(partition, partition.incidents.committed.values())


def notes_of_silences(
    partitions: Collection[Partition], team_labels: Collection[str]
) -> Iterator[Note]:
    """After a look: the series that it has found to be silent, where that is news."""
    stopped: dict[Series, int] = {}
    for partition in partitions:
        for series, time in _newly_silent(partition):
            last = series.cursor.last_time
            if partition.noted_silent.get(series.key) != last:
                partition.noted_silent[series.key], stopped[series] = last, max(time, last)
    if stopped:
        survivors = Survivors(partitions, stopped, team_labels)
        for series in sorted(stopped, key=stopped.__getitem__):
            yield silence_note(series, stopped[series], survivors.peers_of(series))


def notes_of_returns(partition: Partition) -> Iterator[Note]:
    """Before a commit: the noted series that have sent again, or are gone or given up."""
    noted, ledger = partition.noted_silent, partition.incidents
    if not noted:
        return
    ended = [event for event in ledger.events if event.kind == SILENT and event.reason]
    ends = {partition.key_of(e.series): e.timestamp for e in ended if e.silent_series is None}
    if times := [event.timestamp for event in ended if event.silent_series is not None]:
        left = noted.keys() - _told(partition, ledger.entries.values()).keys()
        ends = dict.fromkeys(left, max(times)) | ends
    for key, since in list(noted.items()):
        series = partition.series.get(key)
        time = ends.get(key) if series else ends.get(key, since)
        if series and series.cursor.steps and series.cursor.last_time != since:
            time = series.cursor.last_time
        if time is not None:
            del noted[key]
            yield end_note(partition.name_of(key), SILENT, time)


def _newly_silent(partition: Partition) -> Iterator[tuple[Series, int]]:
    ledger = partition.incidents
    for key, entry in list(ledger.entries.items()):
        # A source that has changed may cover more series.
        untold = not entry.noted or (entry.is_source and key in ledger.changed)
        if untold and key[1] == SILENT and entry.current and ledger.is_open(key):
            ledger.amend(key, noted=True)
            yield from ((series, entry.opening.timestamp) for series in _silent(partition, entry))


def _told(partition: Partition, entries: Iterable[StoredIncident]) -> dict[str | None, int]:
    told: dict[str | None, int] = {}
    for entry in entries:
        if entry.opening.kind != SILENT or entry.muted or not entry.noted:
            continue
        if entry.is_source:
            told |= {series.key: series.cursor.last_time for series in _silent(partition, entry)}
        elif entry.resolved_at is None:
            key = partition.key_of(entry.opening.series)
            if key not in partition.series or partition.series[key].paging.page != "never":
                told[key] = entry.opening.since
    return told


def _silent(partition: Partition, entry: StoredIncident) -> list[Series]:
    """The series for which an entry stands."""
    if entry.coverage is None:
        series = partition.series.get(partition.key_of(entry.opening.series))
        found = [series] if series and series.cursor.last_time == entry.opening.since else []
    else:
        until = entry.coverage.until
        quiet = {s.name: s for s in partition.series.values() if time_of(s.cursor) <= until}
        covered = (quiet[name] for name in members(entry.opening.labels, quiet))
        found = [series for series in covered if _is_part_of(entry, series)]
    return [series for series in found if series.paging.page != "never"]


def _is_part_of(source: StoredIncident, series: Series) -> bool:
    """Not if it was retired long before, has its own incident, is muted or has silence off."""
    own = series.partition.incidents.entries.get((series.name, SILENT))
    if (own and own.lasts) or series.silence_after == 0 or not series.cursor.steps:
        return False
    due = time_of(series.cursor) + limit_of(series)
    if (excused := excused_until(series, due, source.opened_at)) > source.opened_at:
        return False
    if source.opened_at - max(due, excused) > max(accept_after(series), RECENT):
        return False
    # One that is overdue when its source is back will get an incident. Its silence goes on.
    return source.resolved_at is None or due < source.resolved_at
