"""The notes of a worker, which has ledgers and a wall clock. Each goes with its partition's commit.

An entry of a ledger is `noted` once a note has said that it is current.
"""

from collections.abc import Collection, Iterator

from msgspec.structs import replace

from growcast.formats.incident import ALL_KINDS, SILENT, StoredIncident
from growcast.formats.problem import Note
from growcast.pipeline.batch import Forecasts
from growcast.pipeline.incidents.recency import is_recent
from growcast.pipeline.problems.notes import end_note, lifetime_of, notes_of, scaled, step_and_age
from growcast.pipeline.series import Partition, Series


def notes_of_rows(forecasts: Forecasts, now: int) -> Iterator[Note]:
    """Call this once the tracker has seen them."""
    for series, note in notes_of(forecasts):
        ledger, key = series.partition.incidents, (series.name, note.kind)
        series.partition.past_notes.pop(series.name, None)
        if note.state in ("new", "disturbed", "resolved"):
            yield note
            continue
        entry = ledger.entries.get(key)
        entry = entry if entry and entry.opening.since == note.since else None
        if (entry and entry.current) or is_recent(series.cursor, note.time, now):
            if entry and not entry.noted:
                ledger.amend(key, noted=True)
            yield replace(note, current=True)
        else:
            series.partition.past_notes[series.name] = note
            yield note


def notes_of_news(partitions: Collection[Partition]) -> Iterator[Note]:
    """After a look: the incidents that it has found to be current, with no value to say so."""
    for partition in partitions:
        ledger = partition.incidents
        for key, entry in list(ledger.entries.items()):
            if entry.noted or not entry.current or key[1] == SILENT or not ledger.is_open(key):
                continue
            series = partition.series.get(partition.key_of(key[0]))
            if series and series.paging.page != "never":
                ledger.amend(key, noted=True)
                note = partition.past_notes.pop(series.name, None) or _recall(series, entry)
                yield replace(note, state="ongoing", current=True)


def notes_of_ends(partition: Partition) -> Iterator[Note]:
    """Before a commit: the incidents of models that have ended, though no row has said so."""
    ledger = partition.incidents
    for event in ledger.events:
        if event.state == "open" or event.value is not None or event.kind == SILENT:
            continue
        series = partition.series.get(partition.key_of(event.series))
        # To the keeper a series has one such incident, so this would end its successor.
        goes_on = any(ledger.is_open((event.series, kind)) for kind in ALL_KINDS if kind != SILENT)
        if not (goes_on or (series and series.paging.page == "never")):
            partition.past_notes.pop(event.series, None)
            yield end_note(event.series, event.kind, event.timestamp)


def _recall(series: Series, entry: StoredIncident) -> Note:
    """For an incident of which this worker has made no note: its opening has to do."""
    event, (step, age) = entry.opening, step_and_age(series.cursor)
    return Note(
        series=series.name,
        state="ongoing",
        time=series.cursor.last_time,
        entity=series.paging.entity_of(series.name),
        kind=event.kind,
        since=event.since,
        value=event.value,
        worst=event.value,
        usual=event.usual,
        score=scaled(event.score or 0.0, series.bank.config.sensitivity),
        step=step,
        age=age,
        always=series.paging.page == "always",
        lifetime=lifetime_of(step),
    )
