"""One query, read a window ahead on a thread of its own, and tried again when it fails."""

import logging
import threading
import time
from collections.abc import Callable, Iterator

from growcast.errors import GrowcastError
from growcast.prometheus.api import pause_after
from growcast.prometheus.queries import SeriesOwners, identity_of, is_listed, prefix_of
from growcast.prometheus.source import NoSamples, QuerySource
from growcast.prometheus.window import QueryWindow
from growcast.settings.schema import Settings

log = logging.getLogger(__name__)


class Reader:
    def __init__(
        self,
        query: Settings,
        after: int | None,
        follow: bool,
        among: int,
        owners: SeriesOwners,
        wake: Callable[[], None],
    ) -> None:
        """It starts from `since`, or after a time. `wake` is called whenever there is news."""
        self.query, self.identity = query, identity_of(query)
        self.is_past_history = False
        """Whether all of the history has been taken."""
        self.series = 0
        """In the latest window."""
        self.no_samples: NoSamples | None = None
        self.error: Exception | None = None
        """Why the last try failed, until one succeeds."""
        self._after, self._follow, self._among = after, follow, among
        self._owners, self._wake = owners, wake
        self._began = time.time()
        self._source: QuerySource | None = None
        self._failures = 0
        self._ready: list[tuple[QueryWindow, bool]] = []
        self._taken = threading.Semaphore(0)
        self._stop = threading.Event()
        # A daemon, as a request cannot be interrupted.
        threading.Thread(target=self._run, name="query", daemon=True).start()

    @property
    def is_failing(self) -> bool:
        return bool(self.error or (self._source and self._source.is_failing))

    def due(self, after: int) -> float:
        """When the step after a time can be read, in epoch seconds."""
        return self._source.due(after) if self._source else self._began

    def take(self) -> tuple[QueryWindow, bool] | None:
        """The next window if it has come, and whether it is history."""
        if not self._ready:
            return None
        ready = self._ready.pop()
        self._taken.release()
        return ready

    def close(self) -> None:
        self._stop.set()
        self._taken.release()
        self._owners.release(self)

    def _run(self) -> None:
        try:
            while not self._try() and not self._stop.wait(pause_after(self._failures)):
                self._failures += 1
        except Exception as error:
            self.error = error
        if self._stop.is_set():
            self._owners.release(self)
        self._wake()

    def _try(self) -> bool:
        """Whether it has come to its end."""
        try:
            self._source = QuerySource(self.query, self._stop, self._follow, self._among)
            try:
                self._hand_over(self._source.history(self._after))
            except NoSamples as error:
                self.no_samples = error
                if is_listed(self.query):
                    log.info("%sno samples match it so far", prefix_of(self.query))
            self.is_past_history = True
            self._wake()
            if self._follow:
                self._hand_over(self._source.present(self._after))
        except GrowcastError as error:
            if not self._follow:
                raise
            if str(error) != str(self.error):
                log.error("%s%s; it will be tried again", prefix_of(self.query), error)
            self.error = error
            self._wake()
            return False
        return True

    def _hand_over(self, windows: Iterator[QueryWindow]) -> None:
        for window in windows:
            if self._stop.is_set():
                return
            self._owners.claim(self, self.query, window)
            if self.error:
                log.info("%sPrometheus answers again", prefix_of(self.query))
            self.error, self._failures = None, 0
            self._after, self.series = window.end, len(window.metrics)
            self._ready.append((window, not self.is_past_history))
            self._wake()
            self._taken.acquire()
