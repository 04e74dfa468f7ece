"""A query's history, and then its present, a window at a time: the entry to this package."""

import hashlib
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial

from growcast.durations import duration_text
from growcast.errors import GrowcastError
from growcast.formats.checks import show
from growcast.formats.observation import Item
from growcast.prometheus.api import Api, Stopped, TooMuch
from growcast.prometheus.window import QueryWindow
from growcast.settings.schema import Settings

MAX_STEPS = 10_000
"""Prometheus refuses a range of over 11,000 steps."""
WINDOW_SAMPLES = 250_000
"""About 6 MB of JSON: light for the server, yet few requests."""
_MANY_SAMPLES = 20_000_000
"""Some minutes of work."""
_LONGEST_OFFSET = 30
_NARROW_IT = 'Narrow it with labels, as in {job="api"}, or aggregate it, as in sum by (job) (...)'


class QuerySource:
    stem = "prometheus"

    def __init__(
        self, settings: Settings, stop: threading.Event | None = None, follow: bool = False
    ) -> None:
        """Tries the query on one step, so that a wrong one is refused before anything is done."""
        if not (settings.prometheus_url and settings.query and settings.query.strip()):
            raise GrowcastError("reading from Prometheus needs both --prometheus-url and --query")
        self.name = self._query = settings.query
        self._settings = settings
        self._stop = stop or threading.Event()
        self._api = Api(settings, self._stop, patient=follow)
        self._step = round(settings.step * 1000)
        offset = settings.query_offset
        self._offset = min(settings.step, _LONGEST_OFFSET) if offset is None else offset
        self._end = self._latest()
        self._start = min(self._end, -self._floor(settings.since - time.time()))
        self._progress: Callable[[], float] = lambda: 0.0
        self._most_steps = MAX_STEPS
        self._series_now = 0
        with suppress(Stopped):
            self._series_now = len(self._fetch(self._end, self._end).metrics)

    @property
    def identity(self) -> str:
        """The same for every run that gives the same series."""
        given = self._settings
        labels = sorted(given.external_labels.items())
        parts = self._api.url, given.prometheus_tenant, self._query, given.metric_name, labels
        return hashlib.sha256(ascii(parts).encode()).hexdigest()[:16]

    def rows(self) -> Iterator[tuple[int, Item]]:
        """The history, as a file's rows are given. Line 0 is no line."""
        for window in self.history():
            for _, item in window.items():
                yield 0, item

    def progress(self) -> float:
        """The share of the history that has been given."""
        return self._progress()

    def labelled_lines(self) -> None:
        """Prometheus marks no anomalies."""

    def history(self, after: int | None = None) -> Iterator[QueryWindow]:
        """From `since`, or from the step after a time, until the source was opened."""
        start = self._start if after is None else self._next(after)
        self._warn_if_long(start)
        is_empty = True
        for window in self._windows(start, self._end):
            is_empty = is_empty and not window
            self._progress = partial(self._share, start, window)
            yield window
        self._progress = lambda: 1.0
        if is_empty and after is None and not self._stop.is_set():
            raise GrowcastError(
                f"the query {show(self._query)} matches no samples of the last "
                f"{duration_text(self._settings.since)} at {self._api.url}. "
                "Check its names and labels, --since, and the tenant"
            )

    def present(self, after: int | None = None) -> Iterator[QueryWindow]:
        """Each step after the history, and after a time, when it is due. Ends when stopped."""
        start = self._next(max(self._end, after or self._end))
        while not self._stop.wait(max(0, start / 1000 + self._offset - time.time())):
            for window in self._windows(start, self._latest()):
                yield window
                start = self._next(window.end)

    def _windows(self, start: int, end: int) -> Iterator[QueryWindow]:
        series = self._series_now
        with suppress(Stopped):
            while start <= end and not self._stop.is_set():
                steps = max(1, min(self._most_steps, WINDOW_SAMPLES // max(1, series)))
                window = self._fetch(start, min(end, start + (steps - 1) * self._step))
                series = max(self._series_now, len(window.metrics))
                yield window
                start = self._next(window.end)

    def _fetch(self, start: int, end: int) -> QueryWindow:
        """As much of the range, from its start, as the limits of both sides allow."""
        while True:
            try:
                results = self._api.query_range(self._query, start, end, self._step)
                break
            except TooMuch as error:
                if start == end:
                    raise GrowcastError(
                        f"the query is too much for even one step: {error}. {_NARROW_IT}"
                    ) from None
                self._most_steps = ((end - start) // self._step + 1) // 2
                end = start + (self._most_steps - 1) * self._step
        if len(results) > (limit := self._settings.max_series):
            raise GrowcastError(
                f"the query matches {len(results):,} series, which is over max_series ({limit:,}). "
                f"{_NARROW_IT}, or raise max_series"
            )
        if any(len(result.histograms) for result in results):
            self._api.warn("native histograms are passed over: query their histogram_quantile()")
        return QueryWindow(results, start, end, self._settings)

    def _warn_if_long(self, start: int) -> None:
        samples = self._series_now * (self._end - start) // self._step
        if samples > _MANY_SAMPLES:
            self._api.warn(
                f"the query matches {self._series_now:,} series, so its history may have "
                f"{samples / 1e6:,.0f} million samples. A narrower query, a shorter --since or a "
                "longer --step would be quicker"
            )

    def _share(self, start: int, window: QueryWindow) -> float:
        return (window.reached - start) / (self._end - start + self._step)

    def _latest(self) -> int:
        """The last step whose scrapes have surely been stored."""
        return self._floor(time.time() - self._offset)

    def _floor(self, seconds: float) -> int:
        return int(seconds * 1000 // self._step) * self._step

    def _next(self, after: int) -> int:
        return (after // self._step + 1) * self._step
