"""The keeper's record in the state topic. To `StateKey` it is not ours, so restores skip it."""

import logging
from typing import NamedTuple

from growcast.errors import GrowcastError
from growcast.formats.snapshot import Kept, SnapshotError, decode_kept, encode_kept
from growcast.kafka.clients.reading import Steps, committed, extents, last_value
from growcast.kafka.worker.context import Context
from growcast.kafka.worker.delivery import StateRecord
from growcast.monitoring.catalog import WorkerMetric
from growcast.pipeline.problems.problems import Problems

log = logging.getLogger(__name__)

STATE_PARTITION = 0
_KEY = b"problems"


class Loaded(NamedTuple):
    problems: Problems
    """As the last keeper left them."""
    position: int
    discarded: bool = False
    """The record could not be read, and is to be replaced."""


def state_record(problems: Problems, topic_id: str, position: int) -> StateRecord:
    kept = Kept(topic_id=topic_id, position=position, problems=problems.dump())
    return StateRecord(_KEY, encode_kept(kept), STATE_PARTITION)


def load(context: Context, topic_id: str) -> Steps[Loaded]:
    clients, settings = context.clients, context.settings
    data = yield from last_value(clients, (settings.state_topic, STATE_PARTITION), _KEY)
    problems, kept = _decode(context, data)
    notes = settings.note_topic, 0
    low, high = (yield from extents(clients, [notes]))[notes]
    if kept is None:  # The group's offset keeps the notes that were read from counting twice.
        position = (yield from committed(clients, [notes], stable=True))[notes].offset
        return Loaded(problems, position if low <= position <= high else low, bool(data))
    if kept.topic_id == topic_id and low <= kept.position <= high:
        return Loaded(problems, kept.position)
    log.warning("%s was recreated or cut, so notes may be lost; the problems are kept", notes[0])
    return Loaded(problems, low)


def _decode(context: Context, data: bytes | None) -> tuple[Problems, Kept | None]:
    settings = context.settings
    try:
        kept = decode_kept(data) if data else None
        return Problems(settings, kept.problems if kept else None), kept
    except SnapshotError as error:
        cause = f"cannot read the problems in {settings.state_topic}: {error}"
    if settings.on_bad_snapshot == "stop":
        raise GrowcastError(
            f"{cause}. Run a release that reads them, or discard them with --on-bad-snapshot reset"
        )
    log.warning("%s; discarding them, as on_bad_snapshot is reset", cause)
    context.metrics.add(WorkerMetric.EVENTS, 1, "snapshot_reset")
    return Problems(settings), None
