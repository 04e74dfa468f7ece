"""A partition's incidents in the state topic, under `<topic>/<partition>.<kind>/<series>`.

To `StateKey` such a key is not ours, so a release that has no incidents passes over it.
"""

import logging
import re
from collections.abc import Iterator, Mapping

import msgspec

from growcast.formats.incident import decode_stored_incident, encode_incident
from growcast.kafka.state.task import PartitionId, Task
from growcast.pipeline.incidents.ledger import Key

log = logging.getLogger(__name__)

_KEY = re.compile(r"([^/]+)/([0-9]+)\.([a-z]+)/(.*)", re.DOTALL)


def incident_records(task: Task) -> Iterator[tuple[bytes, bytes | None]]:
    """The keys and values that bring the state topic up to date."""
    for (series, kind), entry in task.incidents.changes():
        key = f"{task.topic}/{task.number}.{kind}/{series}"
        yield key.encode(), encode_incident(entry) if entry else None


def load_incident(
    tasks: Mapping[PartitionId, Task], key: bytes | None, value: bytes | None
) -> None:
    """Take in a state record, if it is an incident of one of the tasks."""
    if not ((found := parse_key(key)) and (task := tasks.get(found[0]))):
        return
    try:
        entry = decode_stored_incident(value) if value else None
    except (msgspec.DecodeError, UnicodeDecodeError) as error:
        log.warning("cannot read the stored incident %r, so it may open again: %s", found[1], error)
        entry = None
    task.incidents.restore(found[1], entry)


def parse_key(key: bytes | None) -> tuple[PartitionId, Key] | None:
    found = _KEY.fullmatch((key or b"").decode(errors="replace"))
    return ((found[1], int(found[2])), (found[4], found[3])) if found else None


def is_open(value: bytes) -> bool:
    try:
        return decode_stored_incident(value).resolved_at is None
    except (msgspec.DecodeError, UnicodeDecodeError):
        return False
