"""A series, and the input partition that it belongs to."""

import heapq
from dataclasses import dataclass, field
from typing import NamedTuple

from growcast.formats.counter_state import DeltaState
from growcast.formats.members import Aggregate, Members, encode_members
from growcast.formats.observation import Observation
from growcast.formats.problem import Note
from growcast.formats.snapshot import NEVER, Cursor, Snapshot, Transform
from growcast.model.bank import Bank
from growcast.pipeline.arrivals import was_away_for
from growcast.pipeline.clock import JumpFilter
from growcast.pipeline.counters.awaited import Awaited
from growcast.pipeline.incidents.ledger import Ledger
from growcast.pipeline.orders.windows import Cover, Windows
from growcast.pipeline.problems.paging import Paging


class ReplayStart(NamedTuple):
    offset: int
    clock: int
    sent: int
    """The time of the record before."""


@dataclass(slots=True, eq=False)
class Series:
    key: str | None
    name: str
    bank: Bank
    slot: int
    transform: Transform
    max_steps: int | None
    cursor: Cursor
    known: int
    """Input before this offset is not for this series to learn: it has, or was not yet born."""
    partition: "Partition"
    silence_after: float | None
    paging: Paging
    origin: str = ""
    """If it is joined from several, the name of the first, by which the rules know it."""
    members: Members | None = None

    def __post_init__(self) -> None:
        cursors = {"": self.cursor}
        if isinstance(self.members, Aggregate):
            cursors = {key: member.cursor for key, member in self.members.members.items()}
        for member, cursor in cursors.items():
            if cursor.delta and self.key:
                self.partition.awaited.add((self.key, member), cursor.delta)

    def await_next(self, member: str, state: DeltaState, observation: Observation) -> None:
        """After a delta's point, if it is OpenTelemetry's: other keys name no source."""
        if self.key and (observation.identity or observation.kind == "gauge"):
            state.key, state.identity = observation.key, observation.identity
            self.partition.awaited.add((self.key, member), state)

    @property
    def cover(self) -> Cover | None:
        """Its maintenance windows."""
        windows = self.partition.windows
        return windows.cover(self.name, self.bank.config.timezone) if windows else None

    def is_muted(self, time: int, previous: int) -> bool:
        """Whether a value tells of maintenance. A rate tells of all the time since the last."""
        if (cover := self.cover) is None:
            return False
        cursor = self.cursor
        if cover.holds(time, cursor.delay):
            return True
        summed = isinstance(self.members, Aggregate)
        spans = summed or cursor.mean or cursor.delta or self.transform not in ("none", "log")
        if not spans or previous == NEVER:
            return False
        # An aggregate's members may be rates in their turn.
        since = (previous, 2 * previous - time) if summed else (previous,)
        reaches = any(cover.holds(each, cursor.delay) for each in since)
        return reaches or was_away_for(cover, cursor, previous)

    @property
    def last_heard(self) -> int:
        """By the partition's clock. The zeros that are made for a delta do not count."""
        delta = self.cursor.delta
        return delta.seen if delta and self.cursor.value_time <= delta.end else self.cursor.seen


@dataclass(slots=True, eq=False)
class Partition:
    """The series of one input partition, and how the state topic lags behind them."""

    topic: str
    """Empty for a file."""
    number: int = 0
    source: str = ""
    """For a repartition topic, the input topic, after which its series are named."""
    record_size: int = 1
    """The observations in that topic's last record."""
    generation: int = 0
    position: int = 0
    """The next offset to read."""
    clock: int = 0
    """The latest Kafka record time that is believed. Idleness is measured by it."""
    jumps: JumpFilter = field(default_factory=JumpFilter)
    expiry_clock: int = 0
    """Believes a jump only after the time-to-live, when the series before it are surely idle."""
    expiry_jumps: JumpFilter | None = None
    sent: int = 0
    """The time of the last record, and of the one before it."""
    previous_sent: int = 0
    series: dict[str | None, Series] = field(default_factory=dict)
    expiry: list[tuple[int, str]] = field(default_factory=list)
    """A heap of (seen, name), corrected as entries come to the top."""
    idle_clock: int = 0
    """The time by which idleness was last judged; 0 while nothing may be evicted."""
    unsaved: dict[Series, ReplayStart] = field(default_factory=dict)
    """Series changed since their snapshot, oldest change first, and where that was."""
    newly_unsaved: list[Series] = field(default_factory=list)
    registry_changes: dict[str, Snapshot | None] = field(default_factory=dict)
    """Admissions, and evictions as None, that the state topic has yet to record."""
    awaited: Awaited = field(default_factory=Awaited)
    windows: Windows | None = None
    incidents: Ledger = field(default_factory=Ledger)
    evicted: list[Series] = field(default_factory=list)
    """Series whose incidents have yet to be resolved."""
    past_notes: dict[str, Note] = field(default_factory=dict)
    """The last note of each open incident that is history so far, by the series' name."""
    noted_silent: dict[str | None, int] = field(default_factory=dict)
    """The series that the keeper of problems takes to be silent, by key, and since when."""

    def name_of(self, key: str | None) -> str:
        topic = self.source or self.topic
        return f"{topic}/{key}" if topic and key else key or topic

    def key_of(self, name: str) -> str | None:
        topic = self.source or self.topic
        return name[len(topic) + 1 if topic else 0 :] or None

    def note_change(self, series: Series) -> None:
        """Call this before the present record changes a series."""
        if series not in self.unsaved:
            self.unsaved[series] = ReplayStart(self.position, self.clock, self.previous_sent)
            self.newly_unsaved.append(series)

    def idlest(self, before: int) -> Series | None:
        """The series that has been unseen for longest, if that is since before this time."""
        expiry = self.expiry
        while expiry and expiry[0][0] < before:
            seen, name = expiry[0]
            if (series := self.series.get(self.key_of(name))) is None:
                heapq.heappop(expiry)
            elif series.last_heard > seen:
                heapq.heapreplace(expiry, (series.last_heard, name))
            else:
                return series
        return None

    def replay_start(self) -> ReplayStart:
        """From where a replay would rebuild every unsaved change."""
        now = ReplayStart(self.position, self.clock, self.sent)
        return next(iter(self.unsaved.values()), now)

    def snapshot(self, series: Series) -> Snapshot:
        """The series as it is now. It counts as saved from here on."""
        self.unsaved.pop(series, None)
        return Snapshot(
            config=series.bank.config,
            model=series.bank.dump(series.slot),
            transform=series.transform,
            cursor=series.cursor,
            generation=self.generation,
            offset=self.position,
            origin=series.origin,
            members=encode_members(series.members),
        )
