"""A series' incidents, pieced together from its forecast records and the incident topic."""

from collections.abc import Sequence

import msgspec

from growcast.formats.forecast import ForecastRecord
from growcast.formats.glimpse import Glimpse
from growcast.formats.incident import SILENT, IncidentEvent

MUTED = "muted"
"""The reason of an incident that a mute has ended."""


class Span(msgspec.Struct, gc=False):
    """One incident. Times are epoch milliseconds."""

    kind: str
    since: int
    opened: int
    """The first time at which it is known to have been open. Earlier records say nothing of it."""
    value: float | None = None
    """The latest, as is `usual`."""
    usual: float | None = None
    peak: float | None = None
    """The value furthest from what was usual."""
    usual_at_peak: float | None = None
    evidence: str | None = None
    until: int | None = None
    """None while it is open."""
    reason: str | None = None
    """Only the incident topic tells, as of the next two."""
    silent_series: int | None = None
    """Where a source has stopped as a whole: how many series this stands for."""
    partition: int = 0
    """Such a source has an incident on each partition."""

    def note(self, value: float | None, usual: float | None) -> None:
        self.value, self.usual = value, usual
        self.note_peak(value, usual)

    def note_peak(self, value: float | None, usual: float | None) -> None:
        if self.peak is None or _distance(value, usual) > _distance(self.peak, self.usual_at_peak):
            self.peak, self.usual_at_peak = value, usual


class IncidentLog:
    """The latest `most` incidents, oldest first.

    The two topics are read in no order between them, so either may tell of an incident first.
    """

    __slots__ = ("_most", "count", "open", "spans")

    def __init__(self, most: int) -> None:
        self.spans: list[Span] = []
        self.open: tuple[Span, ...] = ()
        """A series that stops during an incident has two."""
        self.count = 0
        self._most = most

    def add(self, record: ForecastRecord | Glimpse, evidence: str | None = None) -> None:
        if not (record.incident or self.open):
            return
        present = None
        if record.incident:
            present = self._find(record.incident.kind, record.incident.since, record.timestamp)
            present.note(record.value, record.incident.usual)
            present.evidence = evidence or present.evidence
            if present.reason is None:
                present.until = None
        for span in self.open:
            if span is not present and record.timestamp > span.opened:
                span.until = record.timestamp
        self._tidy()

    def add_past(self, records: Sequence[Glimpse], following: int) -> None:
        """Take earlier records. `following` is the time of the one after them."""
        if not any(record.incident for record in records):
            return
        past = IncidentLog(self._most)
        for record in records:
            past.add(record)
        for earlier in past.spans:
            count = self.count
            span = self._find(earlier.kind, earlier.since, earlier.opened)
            if self.count > count:
                span.until = earlier.until or following
            if span.value is None:
                span.value, span.usual = earlier.value, earlier.usual
            span.note_peak(earlier.peak, earlier.usual_at_peak)
        self._tidy()

    def add_event(self, event: IncidentEvent) -> None:
        if event.kind == SILENT:  # Any value after the last one ends it.
            span = self._find(SILENT, event.since, event.since, event.partition)
        else:
            span = self._find(event.kind, event.since, event.timestamp)
        span.evidence = event.evidence or span.evidence
        span.silent_series = event.silent_series or span.silent_series
        if event.state == "resolved":
            span.until, span.reason = event.timestamp, MUTED if event.muted else event.reason
        elif span.reason:  # Its series is back, or its mute is over.
            span.until = span.reason = None
        elif span.value is None:
            span.note(event.value, event.usual)
        self._tidy()

    def rewind(self, time: int) -> None:
        """The series goes on from `time`, so records will tell again of what is still true."""
        self.spans = [
            span for span in self.spans if span.opened < time or span.reason or span.kind == SILENT
        ]
        self._tidy()

    def copy(self) -> list[Span]:
        return [msgspec.structs.replace(span) for span in self.spans]

    def _find(self, kind: str, since: int, opened: int, partition: int = 0) -> Span:
        for span in reversed(self.spans):
            if (span.since, span.kind, span.partition) == (since, kind, partition):
                span.opened = min(span.opened, opened)
                return span
        span = Span(kind, since, opened, partition=partition)
        self.spans.append(span)
        self.spans.sort(key=lambda span: span.since)
        self.count += 1
        return span

    def _tidy(self) -> None:
        del self.spans[: -self._most]
        self.open = tuple(span for span in self.spans if span.until is None)


def _distance(value: float | None, usual: float | None) -> float:
    return 0.0 if value is None or usual is None else abs(value - usual)
