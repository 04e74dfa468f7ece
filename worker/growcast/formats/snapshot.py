"""Stored state: snapshots, markers and the keeper's record. docs/state.md gives the layout.

Whatever a release has written must open in every later one. Fields are stored by name, so one with
a default can be added freely. For any other change raise VERSION, convert the older versions on
reading, and add a fixture to the tests.
"""

import struct
import zlib
from copy import copy
from typing import Literal

import msgspec

from growcast.errors import GrowcastError
from growcast.formats.counter_state import DeltaState, Evidence, MeanState, RateState
from growcast.model.config import ModelConfig

VERSION = 3
MARKER_VERSION = KEPT_VERSION = 1
NEVER = -(2**62)
"""A time before any other."""

Transform = Literal["none", "rate", "diff", "log", "growth"]

_SNAPSHOT, _MARKER, _KEPT = b"GCSN", b"GCMK", b"GCPR"
_ENVELOPE = struct.Struct("<4sHI")
_SIZE = struct.Struct("<I")
_PLACE_1 = struct.Struct("<qqI")
_CURSOR_1 = struct.Struct("<9qd")


class SnapshotError(GrowcastError, ValueError):
    """Stored state is corrupt, or comes from a newer release."""


class Cursor(msgspec.Struct, gc=False, omit_defaults=True):
    """What the pipeline remembers of a series, beside its model. Times are epoch milliseconds.

    Version 1 stored the first ten fields by position, so new ones go at the end.
    """

    steps: int = 0
    seen: int = 0
    """The partition's clock at the series' last observation, or that record's time if later."""
    last_time: int = NEVER
    usual_gap: int = 0
    """A step forward of more than this is a jump."""
    jump_from: int = NEVER
    jump_step: int = 0
    late_time: int = NEVER
    late_run: int = 0
    raw_time: int = NEVER
    """The time and value of the last sample before its transform."""
    raw_value: float = 0.0
    gaps: int = 0
    """From here to `delay`, what `pipeline.arrivals` learns."""
    longest_gap: int = 0
    outage: int = 0
    """The length of the last gap that was too long to be a usual one."""
    outage_end: int = NEVER
    review_at: int = 0
    reviewed_clock: int = 0
    reviewed_time: int = 0
    live_reviews: int = 0
    delay: int = 0
    """How far the series' own times were behind the partition's clock when it was last live."""
    sent: int = 0
    """The time of the series' last Kafka record."""
    skew: int = 0
    """How far `last_time` was ahead of its record's time."""
    shift: int = 0
    """A long gap that may have been a clock's error, or 0 if there has been none."""
    shifted_to: int = NEVER
    """Where that gap ended, or else the series' first time."""
    identity: str | None = None
    """That of the series' observations. None in state from version 1."""
    shared_key: str | None = None
    """The key that they come under, if another series has that."""
    rate: RateState | None = None
    mean: MeanState | None = None
    evidence: Evidence | None = None
    delta: DeltaState | None = None
    start: int | None = None
    """The start time of a running total's last point."""
    anew_for: int = 0
    """A sum whose start keeps moving is counted anew each time, until it has risen so often."""
    blank: tuple[int, int] | None = None
    """Samples with no value have moved `last_time` from the first of these to the second."""
    ended_at: int | None = None
    """While this is `last_time`, the series is taken to be gone for good, and is not silent."""

    @property
    def value_time(self) -> int:
        """`last_time`, had there been no samples without a value."""
        return self.blank[0] if self.blank and self.blank[1] == self.last_time else self.last_time

    def copy(self) -> "Cursor":
        rate, mean, evidence = copy(self.rate), copy(self.mean), copy(self.evidence)
        delta = copy(self.delta)
        return msgspec.structs.replace(self, rate=rate, mean=mean, evidence=evidence, delta=delta)


class Snapshot(msgspec.Struct, kw_only=True):
    config: ModelConfig
    model: bytes
    """Empty for a series that has been admitted but not yet snapshotted."""
    transform: Transform = "none"
    cursor: Cursor = msgspec.field(default_factory=Cursor)
    generation: int = 0
    offset: int = 0
    """The series has learned its input before this offset, in this generation of its topic."""
    origin: str = ""
    """For a series that rules join from several, the name of the first."""
    members: bytes = b""
    """What it remembers of them: see `formats.members`."""


class Marker(msgspec.Struct, frozen=True, kw_only=True):
    """Where an input partition stands."""

    topic_id: str
    generation: int
    """Counts the times that the topic was recreated, which voids all earlier offsets."""
    start: int
    """Replay starts here: the snapshots cover all input before it."""
    clock: int
    """The partition's clock at `start`."""
    position: int
    """The input before this offset was published when the marker was written."""
    skipped: tuple[tuple[int, int], ...] = ()
    """Half-open ranges of offsets that an operator jumped over, which replay leaves out too."""
    sent: int = 0
    """The time of the record before `start`."""


class Kept(msgspec.Struct, frozen=True, kw_only=True):
    """Where the keeper of problems stands."""

    topic_id: str
    """Of the notes' topic."""
    position: int
    problems: bytes
    """What the notes before `position` have made, as `Problems.dump` gives it."""


class _Settings1(msgspec.Struct, frozen=True):
    model: ModelConfig
    transform: Transform


_decode_description = msgspec.msgpack.Decoder(Snapshot).decode


def encode_snapshot(snapshot: Snapshot) -> bytes:
    description = msgspec.msgpack.encode(msgspec.structs.replace(snapshot, model=b""))
    body = b"".join((_SIZE.pack(len(description)), description, snapshot.model))
    return _seal(_SNAPSHOT, VERSION, body)


def decode_snapshot(data: bytes) -> Snapshot:
    version, body = _unseal(_SNAPSHOT, VERSION, data)
    try:
        if version == 1:
            return _decode_version_1(body)
        end = _SIZE.size + _SIZE.unpack_from(body)[0]
        snapshot = _decode_description(body[_SIZE.size : end])
    except (struct.error, msgspec.DecodeError, ValueError) as error:
        raise SnapshotError(f"the data is corrupt: {error}") from error
    snapshot.model = bytes(body[end:])
    return snapshot


def _decode_version_1(body: memoryview) -> Snapshot:
    from growcast.model import version_1  # It needs numpy, which `--help` does without.

    start = _PLACE_1.size + _CURSOR_1.size
    generation, offset, size = _PLACE_1.unpack_from(body)
    settings = msgspec.json.decode(body[start : start + size], type=_Settings1)
    row = bytes(body[start + size :])
    return Snapshot(
        config=settings.model,
        model=row and version_1.as_state(row),
        transform=settings.transform,
        cursor=Cursor(*_CURSOR_1.unpack_from(body, _PLACE_1.size)),
        generation=generation,
        offset=offset,
    )


def encode_marker(marker: Marker) -> bytes:
    return _seal(_MARKER, MARKER_VERSION, msgspec.json.encode(marker))


def decode_marker(data: bytes) -> Marker:
    try:
        return msgspec.json.decode(_unseal(_MARKER, MARKER_VERSION, data)[1], type=Marker)
    except msgspec.DecodeError as error:
        raise SnapshotError(f"the data is corrupt: {error}") from error


def encode_kept(kept: Kept) -> bytes:
    return _seal(_KEPT, KEPT_VERSION, msgspec.msgpack.encode(kept))


def decode_kept(data: bytes) -> Kept:
    try:
        return msgspec.msgpack.decode(_unseal(_KEPT, KEPT_VERSION, data)[1], type=Kept)
    except msgspec.DecodeError as error:
        raise SnapshotError(f"the data is corrupt: {error}") from error


def _seal(magic: bytes, version: int, body: bytes) -> bytes:
    return _ENVELOPE.pack(magic, version, _checksum(version, body)) + body


def _unseal(magic: bytes, newest: int, data: bytes) -> tuple[int, memoryview]:
    if len(data) < _ENVELOPE.size or data[: len(magic)] != magic:
        raise SnapshotError("the data is corrupt, or not growcast state")
    _, version, checksum = _ENVELOPE.unpack_from(data)
    if version > newest:
        raise SnapshotError(
            f"the data has format version {version}, from a newer growcast; "
            f"this one reads up to version {newest}"
        )
    body = memoryview(data)[_ENVELOPE.size :]
    if version < 1 or _checksum(version, body) != checksum:
        raise SnapshotError("the data is corrupt: its checksum does not match")
    return version, body


def _checksum(version: int, body: bytes | memoryview) -> int:
    """It starts from the version less 1, so that a damaged version is noticed too."""
    return zlib.crc32(body, version - 1)
