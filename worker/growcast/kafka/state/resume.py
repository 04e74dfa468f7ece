"""Where a partition's replay starts and its processing goes on, whatever has happened to it."""

from dataclasses import dataclass, field
from typing import NamedTuple

from growcast.formats.snapshot import Marker
from growcast.monitoring.catalog import Event

_PURGED = "has had stored state deleted: rebuilding what is missing from the input that remains"


class Found(NamedTuple):
    """What Kafka says of an input partition."""

    topic_id: str
    low: int
    high: int
    committed: int | None
    ours: bool
    """Whether a worker committed that offset."""
    purged: bool = False
    """Whether some of the state that the marker accounts for may have been deleted."""


@dataclass
class Resume:
    start: int
    position: int
    recorded: int
    """The state topic has all admissions and evictions before this offset."""
    recreated: bool = False
    skipped: tuple[tuple[int, int], ...] = ()
    gap: int = 0
    events: dict[Event, str] = field(default_factory=dict)

    @property
    def replayed(self) -> tuple[int, int]:
        """The half-open span of offsets to read again."""
        if self.skipped and self.skipped[-1][1] == self.position:
            return self.start, self.skipped[-1][0]
        return self.start, self.position


def plan_resume(marker: Marker | None, found: Found) -> Resume:
    if marker is None:
        return _without_marker(found)
    reached = max(marker.position, found.committed or 0) if found.ours else marker.position
    if marker.topic_id != found.topic_id or reached > found.high:
        note = "was recreated or truncated: its series keep their models and read it from its start"
        resume = Resume(found.low, found.low, found.low, True, events={"topic_recreated": note})
        if found.purged:
            resume.events["state_lost"] = _PURGED
        return resume

    resume = Resume(marker.start, reached, marker.position, skipped=marker.skipped)
    if found.committed is None:
        resume.events["offsets_expired"] = (
            f"has no group offset, which may have expired: going on from the state's, {reached}"
        )
    elif found.committed < reached:
        resume.events["offsets_rewound"] = (
            f"had its group offset rewound to {found.committed}: going on from {reached}, "
            "so that nothing is learned twice (a new group_id reads the input again)"
        )
    elif (target := min(found.committed, found.high)) > reached:
        resume.position = target
        resume.skipped += ((reached, target),)
        resume.gap = target - reached
        resume.events["offsets_advanced"] = (
            f"had its group offset moved forward: skipping offsets {reached} to {target - 1}"
        )
    if found.low > resume.start:
        resume.events["input_gone"] = (
            f"has a gap: offsets {resume.start} to {found.low - 1} are gone by retention or "
            "deletion, so its series go on from their snapshots"
        )
        jumped = max(0, min(found.low, resume.position) - reached)
        resume.gap += found.low - resume.start - jumped
        resume.start, resume.position = found.low, max(resume.position, found.low)
    if found.purged:
        resume.start = resume.recorded = found.low
        resume.events["state_lost"] = _PURGED
    return resume


def _without_marker(found: Found) -> Resume:
    position = min(max(found.committed or 0, found.low), found.high)
    if not found.ours:
        return Resume(position, position, position)
    note = "has a group offset but no stored state: rebuilding it from the input that remains"
    return Resume(found.low, position, found.low, events={"state_lost": note})
