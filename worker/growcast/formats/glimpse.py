"""Decoding for those who only look on, at topics that other programs may write to as well."""

from typing import Annotated, TypeVar

import msgspec

from growcast.formats.forecast import ForecastRecord, Incident
from growcast.formats.incident import IncidentEvent
from growcast.formats.problem import ProblemEvent
from growcast.formats.timestamps import EARLIEST, LATEST

Record = TypeVar("Record", bound=ForecastRecord | IncidentEvent | ProblemEvent)

UNREADABLE = msgspec.DecodeError, UnicodeDecodeError, RecursionError, OverflowError
"""What decoding and checking a record of another program may raise."""

_Integer = Annotated[int, msgspec.Meta(ge=EARLIEST, le=LATEST)]


class Glimpse(msgspec.Struct, gc=False):
    """A forecast record without its lists, which are most of the work of decoding it."""

    series: str
    timestamp: _Integer
    value: float
    step: _Integer
    expected: float | None
    lower: float | None
    upper: float | None
    anomaly_score: float | None
    anomaly: bool
    regret: float | None
    regret_bound: float | None
    incident: Incident | None = None
    muted: bool = False


decode_glimpse = msgspec.json.Decoder(Glimpse).decode


def checked(record: Record) -> Record:
    """JSON's integers have no bounds, but a date and 64 bits have."""
    other = record.step if isinstance(record, ForecastRecord) else record.since
    if not (EARLIEST <= record.timestamp <= LATEST and EARLIEST <= other <= LATEST):
        raise OverflowError("a time or step is out of range")
    msgspec.msgpack.encode(record)  # It raises for any integer beyond 64 bits.
    return record
