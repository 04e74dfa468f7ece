"""A partition's journal in the state topic, under `<topic>/<partition>.journal`.

To `StateKey` such a key is not ours, so a release that has no orders passes over it.
"""

import logging
import re
from collections.abc import Mapping

import msgspec

from growcast.formats.order import decode_journal, encode_journal
from growcast.kafka.state.task import PartitionId, Task
from growcast.pipeline.orders.journal import Journal

log = logging.getLogger(__name__)

_KEY = re.compile(r"([^/]+)/([0-9]+)\.journal")


def journal_record(task: Task, now: int) -> tuple[bytes, bytes]:
    key = f"{task.topic}/{task.number}.journal"
    return key.encode(), encode_journal(task.journal.dump(task, now))


def load_journal(tasks: Mapping[PartitionId, Task], key: bytes | None, value: bytes | None) -> None:
    """Take in a state record, if it is the journal of one of the tasks."""
    found = _KEY.fullmatch((key or b"").decode(errors="replace"))
    if not (found and (task := tasks.get((found[1], int(found[2]))))):
        return
    try:
        task.journal = Journal(decode_journal(value) if value else None)
    except (msgspec.DecodeError, UnicodeDecodeError) as error:
        log.warning("cannot read the journal of %s, so its replay has no windows: %s", task, error)
        task.journal = Journal()
