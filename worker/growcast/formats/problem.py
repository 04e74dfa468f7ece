"""The events of the problem topic, and the notes that they are made from.

Times are epoch milliseconds, and durations are milliseconds.
"""

from typing import Annotated, Literal

import msgspec

from growcast.formats.timestamps import EARLIEST, LATEST

SCHEMA = 1

Labels = dict[str, str]
Severity = Literal["warning", "critical"]
Peers = Literal["none", "entity", "metric"]
"""What still sends beside a silent series: nothing of its entity, other metrics, or its own."""

_Time = Annotated[int, msgspec.Meta(ge=EARLIEST, le=LATEST)]
_Duration = Annotated[int, msgspec.Meta(ge=-(2**63), le=2**63 - 1)]
_Size = Annotated[float, msgspec.Meta(le=1e100)]
"""A note beyond these could not be told or stored, and would stop each keeper in turn."""


class Note(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True):
    """What a worker says of one series."""

    series: str
    state: Literal["new", "disturbed", "flagged", "ongoing", "resolved"]
    """The first two have no incident: a series' first value, and errors that are large for it."""
    time: _Time
    entity: Labels = {}
    """Empty where the series is its own."""
    kind: str = ""
    since: _Time = 0
    value: float | None = None
    worst: float | None = None
    usual: float | None = None
    score: float = 0.0
    """Times the series' sensitivity, unless it is the highest that there is."""
    disturbance: _Size = 0.0
    span: float = 0.0
    """Both as in `Results`."""
    step: _Duration = 0
    age: _Duration = 0
    always: bool = False
    """A rule says that it pages."""
    current: bool = False
    """It is news, and not history."""
    muted: bool = False
    """It is of an incident that goes on in a maintenance window, where nothing makes it worse."""
    peers: Peers = "none"
    lifetime: _Duration = 0
    """With no further note for so long, the incident is taken to be over."""


class ProblemIncident(msgspec.Struct, frozen=True, kw_only=True):
    series: str
    kind: str
    since: int
    value: float | None
    """The latest, as is `usual`."""
    worst: float | None
    usual: float | None
    score: float | None
    """The highest. A silence has none."""


class ProblemEvent(msgspec.Struct, frozen=True, kw_only=True):
    schema: int = SCHEMA
    id: str
    state: Literal["open", "changed", "resolved"]
    severity: Severity
    since: int
    timestamp: int
    labels: Labels
    """The team's, and those that all its series share."""
    entities: list[Labels]
    incident_count: int
    incidents: list[ProblemIncident]
    summary: str
    merged_into: str | None = None
    """The problem that has taken over its incidents, if that is why it is resolved."""
    dismissed: bool = False
    """It is resolved because somebody has said that it was no problem."""


encode_note = encode_problem = msgspec.json.Encoder().encode
decode_note = msgspec.json.Decoder(Note).decode
decode_problem = msgspec.json.Decoder(ProblemEvent).decode
