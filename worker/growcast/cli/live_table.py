"""The demo's table: each series' latest record, within 80 columns."""

import heapq
import time
from collections import deque
from collections.abc import Callable, Iterable
from typing import Self

from rich.console import Group, RenderableType
from rich.live import Live

from growcast.cli.terminal import console, lapse, number, table
from growcast.formats.forecast import ForecastRecord
from growcast.formats.incident import SILENT, IncidentEvent
from growcast.formats.problem import ProblemEvent
from growcast.monitoring.logs import printable

_HEADERS = "series", "value", "forecast", "leader", "regret / bound", "incident"
_MOST_ROWS = 10
_MOST_EVENTS = 3


class LiveTable:
    """Redrawn in place on a terminal; elsewhere printed every two seconds."""

    def __init__(self, warmed: Callable[[], float] = lambda: 1) -> None:
        """`warmed` gives the share of the history that has been learned."""
        self._warmed = warmed
        self._console = console()
        self._live = Live(console=self._console, auto_refresh=False)
        self._latest: dict[str, ForecastRecord] = {}
        self._silent: set[str] = set()
        self._events: deque[str] = deque(maxlen=_MOST_EVENTS)
        self._page: ProblemEvent | None = None
        self._draw_at = 0.0

    def __enter__(self) -> Self:
        if self._console.is_terminal:
            self._live.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._live.stop()

    def show(self, records: Iterable[ForecastRecord | IncidentEvent | ProblemEvent]) -> None:
        for record in records:
            if isinstance(record, ForecastRecord):
                self._latest[record.series] = record
            elif isinstance(record, IncidentEvent):
                self._note(record)
            else:
                self._note_problem(record)
        if not self._latest or time.monotonic() < self._draw_at:
            return
        if self._console.is_terminal:
            self._live.update(self._view(), refresh=True)
        else:
            self._console.print(self._view())
        self._draw_at = time.monotonic() + (0.2 if self._console.is_terminal else 2)

    def _note(self, event: IncidentEvent) -> None:
        self._events.append(printable(_describe(event)))
        if event.kind == SILENT and event.state == "open":
            self._silent.add(event.series)
        elif event.kind == SILENT:
            self._silent.discard(event.series)

    def _note_problem(self, event: ProblemEvent) -> None:
        if event.severity == "critical" and not event.merged_into:
            self._page = event

    def _view(self) -> RenderableType:
        # Incidents decide which series are shown, but not their order, so that rows hold still.
        shown = heapq.nsmallest(_MOST_ROWS, self._latest, lambda name: (not self._kind(name), name))
        hidden = len(self._latest) - len(shown)
        more = [f"The live page has {hidden} more series."] if hidden else []
        if (share := self._warmed()) < 1:
            more.append(f"Learning the history: {share:.0%}")
        events = [*self._events] or ["No incident so far."]
        if self._page:
            state = "resolved" if self._page.state == "resolved" else "open"
            events.append(printable(f"Page {state}: {self._page.summary}"))
        return Group(table(_HEADERS, map(self._row, sorted(shown))), *more, "", *events, "")

    def _kind(self, series: str) -> str:
        incident = self._latest[series].incident
        return SILENT if series in self._silent else incident.kind if incident else ""

    def _row(self, series: str) -> tuple[str, ...]:
        record = self._latest[series]
        point = record.forecast[0]
        margin = (
            None if point.upper is None or point.lower is None else (point.upper - point.lower) / 2
        )
        _, leader = max(zip(record.weights, record.experts, strict=True))
        return (
            _short(series),
            number(record.value, ".4g"),
            f"{number(point.value, '.4g')} +-{number(margin, '.3g')}",
            leader,
            f"{number(record.regret, 'z.0f')} / {number(record.regret_bound, '.0f')}",
            self._kind(series),
        )


def _short(series: str) -> str:
    return series.partition("/")[2] or series


def _describe(event: IncidentEvent) -> str:
    name = _short(event.series)
    if event.state == "resolved":
        lasted = lapse(event.timestamp - event.since)
        return f"Incident resolved: {name} {event.reason} after {lasted}."
    if event.kind == SILENT:
        return f"Incident opened: {name} is silent."
    value, usual = number(event.value, ".4g"), number(event.usual, ".4g")
    return f"Incident opened: {name} is {event.kind}, at {value} where {usual} is usual."
