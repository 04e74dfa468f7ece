"""The events of the incident topic. Times are epoch milliseconds."""

from typing import Literal

import msgspec

SCHEMA = 1
SILENT = "silent"

Reason = Literal["recovered", "accepted", "evicted"]


class IncidentEvent(msgspec.Struct, frozen=True, kw_only=True):
    """An incident opens or is resolved. `series`, `partition`, `kind` and `since` identify it."""

    schema: int = SCHEMA
    series: str
    """For a source that has stopped as a whole, `<topic>/*` and the labels that it shares."""
    labels: dict[str, str]
    state: Literal["open", "resolved"]
    kind: str
    since: int
    timestamp: int
    value: float | None = None
    usual: float | None = None
    score: float | None = None
    reason: Reason | None = None
    partition: int = 0
    """Of the input topic."""
    silent_series: int | None = None
    """Only for a source: how many of the partition's series it stands for."""


encode_incident = msgspec.json.Encoder().encode
"""Writes NaN as null."""

decode_incident = msgspec.json.Decoder(IncidentEvent).decode
