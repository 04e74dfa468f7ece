"""The demo's terminal: each page as it opens and resolves, over the series' latest values."""

import heapq
import time
from collections.abc import Callable, Iterable
from typing import Self
from urllib.parse import urlencode

from rich.console import Group, RenderableType
from rich.live import Live
from rich.text import Text

from growcast.cli.terminal import console, lapse, number, table
from growcast.formats.forecast import ForecastRecord
from growcast.formats.incident import SILENT, IncidentEvent
from growcast.formats.problem import ProblemEvent
from growcast.model.default.time.calendar import SECOND
from growcast.monitoring.logs import printable
from growcast.pages.problems import is_open
from growcast.pipeline.incidents.recency import RECENT

_HEADERS = "series", "value", "forecast", "usual", "incident"
_MOST_ROWS = 8
"""With a page's opening and its end above them, these fill a terminal of 24 lines."""


class LiveTable:
    """The table is redrawn in place on a terminal, and elsewhere printed every ten seconds."""

    def __init__(self, address: str, warmed: Callable[[], float]) -> None:
        """`address` is the live page's. `warmed` gives the share of the history that is learned."""
        self._address, self._warmed = address, warmed
        self._console = console()
        self._live = Live(console=self._console, auto_refresh=False)
        self._latest: dict[str, ForecastRecord] = {}
        self._silent: set[str] = set()
        self._open: set[str] = set()
        self._told: set[str] = set()
        """The open pages, and those of them that were news."""
        self._resolved = 0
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
            elif record.severity == "critical":
                self._note_page(record)
        if not self._latest or time.monotonic() < self._draw_at:
            return
        if self._console.is_terminal:
            self._live.update(self._view(), refresh=True)
        else:
            self._console.print(self._view(), "")
        self._draw_at = time.monotonic() + (0.2 if self._console.is_terminal else 10)

    def _note(self, event: IncidentEvent) -> None:
        if event.kind == SILENT and event.state == "open":
            self._silent.add(event.series)
        elif event.kind == SILENT:
            self._silent.discard(event.series)

    def _note_page(self, page: ProblemEvent) -> None:
        """The history's pages are only counted."""
        if is_open(page):
            self._open.add(page.id)
            if page.id not in self._told and page.timestamp > time.time() * SECOND - RECENT:
                self._told.add(page.id)
                self._tell(page, "Page opened.", "bold red")
            return
        self._open.discard(page.id)
        self._resolved += 1
        if page.id in self._told:
            self._told.remove(page.id)
            lasted = lapse(page.timestamp - page.since)
            ending = "dismissed" if page.dismissed else "resolved"
            self._tell(page, f"Page {ending} after {lasted}.", "bold green")

    def _tell(self, page: ProblemEvent, news: str, style: str) -> None:
        self._console.print(Text.assemble((news, style), " ", printable(page.summary)))
        self._console.print(f"{self._address}#{urlencode({'problem': page.id})}\n", soft_wrap=True)

    def _view(self) -> RenderableType:
        # Incidents decide which series are shown, but not their order, so that rows hold still.
        shown = heapq.nsmallest(_MOST_ROWS, self._latest, lambda name: (not self._kind(name), name))
        pages = f"Pages: {len(self._open)} open, {self._resolved} resolved."
        state = f"Learning the history: {share:.0%}." if (share := self._warmed()) < 1 else pages
        return Group(
            table(_HEADERS, map(self._row, sorted(shown))),
            f"{state} All {len(self._latest)} series: {self._address}",
        )

    def _kind(self, series: str) -> str:
        incident = self._latest[series].incident
        return SILENT if series in self._silent else incident.kind if incident else ""

    def _row(self, series: str) -> tuple[str, ...]:
        record = self._latest[series]
        point = record.forecast[0]
        margin = (
            None if point.upper is None or point.lower is None else (point.upper - point.lower) / 2
        )
        return (
            series.partition("/")[2] or series,
            number(record.value, ".4g"),
            f"{number(point.value, '.4g')} +-{number(margin, '.3g')}",
            number(record.incident.usual, ".4g") if record.incident else "",
            self._kind(series),
        )
