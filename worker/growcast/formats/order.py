"""What people tell the workers, and what a partition has made of it.

Times are epoch milliseconds, and durations are milliseconds.
"""

from typing import Annotated, Literal

import msgspec

from growcast.formats.observation import MAX_NAME_LENGTH
from growcast.formats.problem import ProblemIncident
from growcast.formats.timestamps import EARLIEST, LATEST

LONGEST_TEXT = 4 * MAX_NAME_LENGTH
"""A name with all of its characters escaped. Every partition stores an order's id and glob."""

_Text = Annotated[str, msgspec.Meta(max_length=LONGEST_TEXT)]
_Time = Annotated[int, msgspec.Meta(ge=EARLIEST, le=LATEST)]


class Order(msgspec.Struct, frozen=True, kw_only=True):
    """A record of the order topic."""

    schema: Literal[1] = 1
    id: _Text
    action: Literal["mute", "unmute", "accept", "dismiss"]
    timestamp: _Time
    match: _Text = ""
    until: _Time = 0
    """The end of a mute."""
    problem: _Text = ""
    incidents: tuple[ProblemIncident, ...] = ()
    """Those that the dismissed problem's last event names, as the keeper may have forgotten it."""
    reason: _Text = ""
    by: _Text = ""


class Window(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True):
    """A maintenance window. It begins at `start`, or else whenever `cron` says."""

    match: str
    start: int = 0
    duration: int
    cron: str = ""
    local: bool = False
    """`start` is a time on the series' own clock."""
    ordered: bool = False
    """It is a mute, and not planned."""


class Tenure(msgspec.Struct):
    """The half-open range of a partition's offsets for which a window is in force."""

    window: Window
    first: int
    end: int | None = None


class Act(msgspec.Struct, frozen=True):
    """An order that was carried out just before the record at an offset."""

    id: str
    timestamp: int
    match: str
    accept: bool
    """Or else it is a mute."""
    offset: int


class StoredJournal(msgspec.Struct):
    """How orders and windows have met a partition's input, so that a replay meets them alike."""

    generation: int = 0
    tenures: list[Tenure] = []
    acts: list[Act] = []


encode_order = encode_journal = msgspec.json.Encoder().encode
decode_order = msgspec.json.Decoder(Order).decode
decode_journal = msgspec.json.Decoder(StoredJournal).decode
