"""A partition's incidents, as the incident topic has been told of them.

Every event comes from a change to the ledger, which is stored in the event's transaction. So each
`open` gets one `resolved`, even if the model that opened it is gone.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

from msgspec.structs import replace

from growcast.formats.incident import IncidentEvent, Reason, StoredIncident

Key = tuple[str, str]
"""A series' name and a kind."""

LINGER = 300_000
"""How long a resolved incident stays in the metrics, for the slowest scrape to find it."""


@dataclass(slots=True, eq=False)
class Ledger:
    entries: dict[Key, StoredIncident] = field(default_factory=dict)
    committed: dict[Key, StoredIncident] = field(default_factory=dict)
    """The entries as of the last commit. Another thread may copy this."""
    events: list[IncidentEvent] = field(default_factory=list)
    """Since the last commit, as is `changed`."""
    changed: set[Key] = field(default_factory=set)
    inherited: set[Key] = field(default_factory=set)
    """The entries that are as the last owner left them."""
    outdated: bool = False
    """A series has come from another partition, perhaps with an incident."""

    def is_open(self, key: Key) -> bool:
        return key in self.entries and self.entries[key].resolved_at is None

    def open(self, event: IncidentEvent, now: int, current: bool) -> None:
        key = event.series, event.kind
        self.resolve(key, "evicted", event.timestamp, now)
        self.events.append(event)
        self._put(key, StoredIncident(opening=event, opened_at=now, current=current))

    def amend(self, key: Key, **fields: object) -> None:
        """Change an entry, with no event."""
        self._put(key, replace(self.entries[key], **fields))

    def resolve(
        self, key: Key, reason: Reason, timestamp: int, now: int, **numbers: float | None
    ) -> None:
        """Resolve the incident if it is open, and unmute it. `numbers` are the event's."""
        if (entry := self.entries.get(key)) is None:
            return
        if entry.resolved_at is None:
            numbers = {"value": None, "usual": None, "score": None} | numbers
            self.events.append(
                replace(
                    entry.opening, state="resolved", reason=reason, timestamp=timestamp, **numbers
                )
            )
            self.amend(key, resolved_at=now)
        elif entry.muted:
            self.amend(key, muted=False)

    def accept(self, key: Key, timestamp: int, now: int) -> None:
        """End an incident that no value will, and keep it from opening again while it lasts."""
        self.resolve(key, "accepted", timestamp, now)
        self.amend(key, muted=True)

    def mute(self, key: Key, timestamp: int, now: int) -> None:
        """End an incident that will open again if its trouble outlasts the mute."""
        told = len(self.events)
        self.resolve(key, "evicted", timestamp, now)
        self.events[told:] = [replace(event, muted=True) for event in self.events[told:]]

    def clear(self, now: int) -> None:
        for key, entry in list(self.entries.items()):
            self.resolve(key, "evicted", entry.time_at(now), now)
            del self.entries[key]
            self.changed.add(key)

    def expire(self, now: int) -> None:
        for key, entry in list(self.entries.items()):
            if not (entry.lasts or entry.lingers(now - LINGER)):
                del self.entries[key]
                self.changed.add(key)

    def changes(self) -> Iterator[tuple[Key, StoredIncident | None]]:
        """What the state topic has yet to record. History that is over leaves nothing there."""
        for key in self.changed:
            entry = self.entries.get(key)
            if entry and not (entry.lasts or entry.current):
                del self.entries[key]
                entry = None
            if entry or key in self.committed:
                yield key, entry

    def note_commit(self) -> None:
        self.inherited -= self.changed
        for key in self.changed:
            if entry := self.entries.get(key):
                self.committed[key] = entry
            else:
                self.committed.pop(key, None)
        self.changed.clear()
        self.events.clear()

    def restore(self, key: Key, entry: StoredIncident | None) -> None:
        if entry:
            self.entries[key] = self.committed[key] = entry
            self.inherited.add(key)
        elif key in self.entries:
            del self.entries[key], self.committed[key]
            self.inherited.remove(key)

    def _put(self, key: Key, entry: StoredIncident) -> None:
        self.entries[key] = entry
        self.changed.add(key)
