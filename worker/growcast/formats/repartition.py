"""The records of a repartition topic, and how far its source has been copied into it.

Both are MessagePack with named fields, so a later release can add one that has a default.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import msgspec

from growcast.formats.observation import Blank, Observation
from growcast.formats.snapshot import SnapshotError


class Export(msgspec.Struct, gc=False, array_like=True, tag=True):
    """A source has sent a point of this time, to another partition."""

    source: str
    timestamp: int


Entry = tuple[Observation | Blank | Export, int, int, int]
"""An item, with the time, partition and offset of the Kafka record that held it."""

_ENTRIES_A_RECORD = 512
_RECORD_BYTES = 256 << 10
"""Well within a broker's default limit."""


class RepartitionRecord(msgspec.Struct, omit_defaults=True):
    """One record of a repartition topic."""

    entries: Sequence[tuple[Observation, int, int, int]] = ()
    snapshots: dict[str, bytes] = {}
    """By name, series that were read in place until now."""
    signs: Sequence[tuple[int, tuple[Blank | Export, int, int, int]]] = ()
    """The other entries, with their places among all. Earlier releases pass over these."""

    def in_order(self) -> Sequence[Entry]:
        if not self.signs:
            return self.entries
        merged: list[Entry] = list(self.entries)
        for place, entry in self.signs:
            merged.insert(place, entry)
        return merged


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
    observations: list[Any] = [each for each in entries if type(each[0]) is Observation]
    signs: list[Any] = []
    if len(observations) < len(entries):
        signs = [each for each in enumerate(entries) if type(each[1][0]) is not Observation]
    data = encode(RepartitionRecord(observations, signs=signs or ()))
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
