"""Take up changed settings while a command runs."""

import logging
import time
from collections.abc import Callable, Collection
from pathlib import Path

from growcast.errors import GrowcastError
from growcast.settings.schema import Settings

log = logging.getLogger(__name__)

_LOOK_SECONDS = 1.0


class Reloader:
    """Reloads when it is asked to, or when the file has changed.

    The file is compared by content, as Kubernetes swaps a link and keeps the times. A change must
    hold for two looks: an editor first empties the file, and an empty one is valid.
    """

    def __init__(self, load: Callable[[], Settings], path: Path | None = None) -> None:
        self._load, self._path = load, path
        self._tried = self._seen = self._read()
        self._asked = False
        self._look_at = 0.0
        self.settings = load()
        """Those in force."""
        self.failed = False
        """Whether the last reload was refused."""

    def ask(self) -> None:
        """A signal handler may call this."""
        self._asked = True

    def poll(self, names: Collection[str], apply: Callable[[Settings], None]) -> None:
        """If a reload is due, give `apply` the settings with these of them renewed.

        It refuses them by raising `GrowcastError`, before it has changed anything.
        """
        if not self._is_due():
            return
        try:
            loaded = self._load()
            fixed = {
                name: value
                for name, value in self.settings
                if name not in names and getattr(loaded, name) != value
            }
            renewed = loaded.model_copy(update=fixed)
            apply(renewed)
        except Exception as error:  # Whatever the file brings about must not end what runs.
            refusal = "the settings are refused, and the old ones stay in force: %s"
            log.error(refusal, error, exc_info=not isinstance(error, GrowcastError))
            self.failed = True
            return
        self.settings, self.failed = renewed, False
        log.info("reloaded the settings")
        if fixed:
            log.warning("only a restart changes %s", ", ".join(fixed))

    def _is_due(self) -> bool:
        asked, now = self._asked, time.monotonic()
        if not asked and now < self._look_at:
            return False
        self._asked, self._look_at = False, now + _LOOK_SECONDS
        before, self._seen = self._seen, self._read()
        if not (asked or self._tried != self._seen == before):
            return False
        self._tried = self._seen
        return True

    def _read(self) -> bytes | None:
        """None for a pipe too, which only the loading may read."""
        try:
            return self._path.read_bytes() if self._path and self._path.is_file() else None
        except OSError:
            return None
