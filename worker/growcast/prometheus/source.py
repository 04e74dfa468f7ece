"""A query's history, and then its present, a window at a time."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial

from growcast.durations import duration_text
from growcast.errors import GrowcastError
from growcast.formats.checks import show
from growcast.prometheus.api import Api, Stopped, TooMuch
from growcast.prometheus.queries import prefix_of, query_text
from growcast.prometheus.window import QueryWindow, points_of
from growcast.settings.schema import Settings

log = logging.getLogger(__name__)

MAX_STEPS = 10_000
"""Prometheus refuses a range of over 11,000 steps."""
WINDOW_SAMPLES = 250_000
"""About 6 MB of JSON: light for the server, yet few requests."""
_WHOLE_WINDOWS = 2
"""More queries than this share the memory of so many."""
_MANY_SAMPLES = 20_000_000
"""Some minutes of work."""
_LONGEST_OFFSET = 30
_HIDDEN_BELOW_STEP, _MOST_HIDDEN = 60, 300
"""VictoriaMetrics hides its newest seconds from steps under a minute; so many are looked at."""
_CLOCK_SLACK = 2
_NARROW_IT = 'Narrow it with labels, as in {job="api"}, or aggregate it, as in sum by (job) (...)'


class NoSamples(GrowcastError):
    """The whole history is empty."""


class _Stride:
    """The most steps to ask for at once: halved when that is too much, and doubled again after.

    Each doubling that fails puts the next off for twice as long, so a true limit is seldom hit.
    """

    def __init__(self) -> None:
        self.steps = MAX_STEPS
        self._answers, self._patience, self._is_trial = 0, 1, False

    def refused(self, steps: int) -> None:
        self._patience *= 2 if self._is_trial else 1
        self.steps, self._answers, self._is_trial = steps // 2, 0, False

    def answered(self) -> None:
        self._patience = 1 if self._is_trial else self._patience
        self._answers += 1
        self._is_trial = self._answers >= self._patience and self.steps < MAX_STEPS
        if self._is_trial:
            self.steps, self._answers = min(2 * self.steps, MAX_STEPS), 0


class QuerySource:
    def __init__(
        self,
        settings: Settings,
        stop: threading.Event | None = None,
        follow: bool = False,
        among: int = 1,
        quiet: bool = False,
    ) -> None:
        """Tries the query on one step, so that a wrong one is refused before anything is done.

        `among` is the number of queries that are read at once.
        """
        self._query = query_text(settings)
        self._settings = settings
        self._stop = stop or threading.Event()
        say = partial(log.debug if quiet else log.warning, "%s%s", prefix_of(settings))
        self._api = Api(settings, self._stop, follow, say)
        self._samples = WINDOW_SAMPLES * _WHOLE_WINDOWS // max(among, _WHOLE_WINDOWS)
        self._step = round(settings.step * 1000)
        offset = settings.query_offset
        self._offset = min(settings.step, _LONGEST_OFFSET) if offset is None else offset
        if settings.step < _HIDDEN_BELOW_STEP:
            with suppress(Stopped):
                self._outwait_hidden()
        self._end = self._latest()
        self._start = min(self._end, -self._floor(settings.since - time.time()))
        self._progress: Callable[[], float] = lambda: 0.0
        self._stride = _Stride()
        self._series_now = 0
        with suppress(Stopped):
            self._series_now = len(self._fetch(self._end, self._end).metrics)

    @property
    def is_failing(self) -> bool:
        """Whether it is waiting to ask again."""
        return self._api.failures > 0

    def due(self, after: int) -> float:
        """When the step after a time can be read, in epoch seconds."""
        return self._next(after) / 1000 + self._offset

    def progress(self) -> float:
        """The share of the history that has been given."""
        return self._progress()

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
            raise NoSamples(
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
                steps = max(1, min(self._stride.steps, self._samples // max(1, series)))
                window = self._fetch(start, min(end, start + (steps - 1) * self._step))
                series = max(self._series_now, len(window.metrics))
                yield window
                start = self._next(window.end)

    def _fetch(self, start: int, end: int) -> QueryWindow:
        """As much of the range, from its start, as the limits of both sides allow."""
        while True:
            try:
                results = self._api.query_range(self._query, start, end, self._step)
                self._stride.answered()
                break
            except TooMuch as error:
                if start == end:
                    raise GrowcastError(
                        f"the query is too much for even one step: {error}. {_NARROW_IT}"
                    ) from None
                self._stride.refused((end - start) // self._step + 1)
                end = start + (self._stride.steps - 1) * self._step
        if len(results) > (limit := self._settings.max_series):
            raise GrowcastError(
                f"the query matches {len(results):,} series, which is over max_series ({limit:,}). "
                f"{_NARROW_IT}, or raise max_series"
            )
        if any(len(result.histograms) for result in results):
            self._api.warn("native histograms are passed over: query their histogram_quantile()")
        return QueryWindow(results, start, end, self._settings)

    def _outwait_hidden(self) -> None:
        """Where the server hides its newest points, `time()` lacks them or repeats an older one."""
        now = int(time.time())
        results = self._api.query_range("time()", (now - _MOST_HIDDEN) * 1000, now * 1000, 1000)
        shown = [at for result in results for at, value in points_of(result) if at == value]
        hidden = now - max(shown, default=now)
        if hidden and hidden + _CLOCK_SLACK > self._offset:
            self._offset = hidden + _CLOCK_SLACK
            self._api.warn(
                f"Prometheus at {self._api.url} hides its last {hidden:g} s, so steps are read "
                "that much later"
            )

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
