"""The events of the incident topic. Times are epoch milliseconds."""

from typing import Literal

import msgspec
from msgspec.structs import replace

from growcast.model.incidents import EVIDENCE, KINDS

SCHEMA = 1
SILENT = "silent"
ALL_KINDS = (*filter(None, KINDS), SILENT)
SILENCE = "silence"
"""The evidence of a silent incident."""

Reason = Literal["recovered", "accepted", "evicted"]


class IncidentEvent(msgspec.Struct, frozen=True, kw_only=True):
    """An incident opens or is resolved. `series`, `partition`, `kind` and `since` identify it."""

    schema: int = SCHEMA
    series: str
    """For a source that has stopped as a whole, `<topic>/*` and the labels that it shares."""
    labels: dict[str, str]
    state: Literal["open", "resolved"]
    kind: str
    evidence: str | None = None
    """The test that opened it. It is not known for one that an earlier release opened."""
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
    muted: bool = False
    """It is resolved because its series has been muted."""


def evidence_word(index: int) -> str | None:
    """What an event says for a model's evidence."""
    return EVIDENCE[index] or None


encode_incident = msgspec.json.Encoder().encode
"""Writes NaN as null."""

decode_incident = msgspec.json.Decoder(IncidentEvent).decode


class Coverage(msgspec.Struct, frozen=True):
    """The series that a source's silence stands for: those with no value after `until`."""

    until: int
    count: int
    earlier: int
    """So many of them had stopped before, and will not come back with the source."""


class StoredIncident(msgspec.Struct, frozen=True, kw_only=True):
    """What the state topic holds of an incident. The two `_at` times are by the wall clock."""

    opening: IncidentEvent
    opened_at: int
    resolved_at: int | None = None
    current: bool = False
    """It has been open in the present, and not only in history. Only such a one pages."""
    muted: bool = False
    """A silence that has been accepted. It is kept while it lasts, so as not to open again."""
    coverage: Coverage | None = None
    noted: bool = False
    """The keeper of problems has been told that it is current."""

    @property
    def lasts(self) -> bool:
        return self.resolved_at is None or self.muted

    @property
    def is_source(self) -> bool:
        return self.coverage is not None

    def lingers(self, after: int) -> bool:
        """Whether it paged, and was resolved after that time."""
        return self.current and self.resolved_at is not None and self.resolved_at > after

    def time_at(self, now: int) -> int:
        """The series' own time at `now`, for an event that no value brings."""
        return self.opening.timestamp + max(now - self.opened_at, 0)


def decode_stored_incident(data: bytes) -> StoredIncident:
    """An earlier release stored no evidence, but that of a silence is known."""
    entry = msgspec.json.decode(data, type=StoredIncident)
    if entry.opening.kind != SILENT:
        return entry
    return replace(entry, opening=replace(entry.opening, evidence=SILENCE))
