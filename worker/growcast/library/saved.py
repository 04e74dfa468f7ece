"""The bytes of a saved `Forecaster`: a checksum, and then its fields as MessagePack."""

import zlib
from contextlib import suppress

import msgspec

from growcast.errors import GrowcastError
from growcast.formats.timestamps import TimestampUnit
from growcast.library.results import LeadPoint, Point

_CHECKSUM_BYTES = 4


class Saved(msgspec.Struct):
    """A new field needs a default, so that older bytes keep opening."""

    snapshot: bytes
    forecast: list[Point]
    ahead: list[LeadPoint] = []
    timestamp_unit: TimestampUnit | None = None


def encode_saved(saved: Saved) -> bytes:
    body = msgspec.msgpack.encode(saved)
    return _checksum(body) + body


def decode_saved(data: bytes) -> Saved:
    checksum, body = data[:_CHECKSUM_BYTES], data[_CHECKSUM_BYTES:]
    with suppress(msgspec.DecodeError):
        if checksum == _checksum(body):
            return msgspec.msgpack.decode(body, type=Saved)
    raise GrowcastError("the data is corrupt, or was not written by Forecaster.to_bytes")


def _checksum(body: bytes) -> bytes:
    return zlib.crc32(body).to_bytes(_CHECKSUM_BYTES, "little")
