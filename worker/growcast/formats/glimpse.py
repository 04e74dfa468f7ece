"""A forecast record without its lists, which are most of the work of decoding it."""

from typing import Annotated

import msgspec

from growcast.formats.forecast import Incident

_Integer = Annotated[int, msgspec.Meta(ge=-(2**63), le=2**63 - 1)]


class Glimpse(msgspec.Struct, gc=False):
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

UNREADABLE = msgspec.DecodeError, UnicodeDecodeError, RecursionError
"""What decoding a record of another program may raise."""
