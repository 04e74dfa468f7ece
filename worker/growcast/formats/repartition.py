"""The records of a repartition topic, and how far its source has been copied into it.

Both are MessagePack with named fields, so a later release can add one that has a default.
"""

from collections.abc import Iterator, Sequence

import msgspec

from growcast.formats.observation import Observation
from growcast.formats.snapshot import SnapshotError

Entry = tuple[Observation, int, int, int]
"""An observation, with the time, partition and offset of the Kafka record that held it."""

_ENTRIES_A_RECORD = 512
_RECORD_BYTES = 256 << 10
"""Well within a broker's default limit."""


class RepartitionRecord(msgspec.Struct, omit_defaults=True):
    """One record of a repartition topic."""

    entries: Sequence[Entry] = ()
    snapshots: dict[str, bytes] = {}
    """By name, series that were read in place until now."""


class Position(msgspec.Struct, frozen=True):
    """In one partition of the source."""

    offset: int
    """All records before it have been copied."""
    ahead: bytes = b""
    """A bit for each item from `offset` on, set if the item has been copied too."""


class Progress(msgspec.Struct, frozen=True):
    topic_id: str
    positions: list[Position]


encode = msgspec.msgpack.Encoder().encode
decode_record = msgspec.msgpack.Decoder(RepartitionRecord).decode


def encode_entries(entries: list[Entry]) -> Iterator[bytes]:
    """As many records as it takes."""
    for start in range(0, len(entries), _ENTRIES_A_RECORD):
        yield from _fitting(entries[start : start + _ENTRIES_A_RECORD])


def _fitting(entries: list[Entry]) -> Iterator[bytes]:
    data = encode(RepartitionRecord(entries))
    if len(data) > _RECORD_BYTES and (half := len(entries) // 2):
        yield from _fitting(entries[:half])
        yield from _fitting(entries[half:])
    else:
        yield data


def decode_progress(data: bytes) -> Progress:
    try:
        return msgspec.msgpack.decode(data, type=Progress)
    except ValueError as error:
        raise SnapshotError(f"the data is corrupt: {error}") from error
