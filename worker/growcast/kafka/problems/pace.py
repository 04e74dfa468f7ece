"""When the keeper flushes. Times are seconds of a monotonic clock."""

_QUIET, _LATEST = 1.5, 4.0
"""Notes of one instant come from several workers, and should make one event."""
_TICK = 5.0
_STALL = 2.0
_STORE_TIME = 60.0
"""With no note and no event only the time is new, and a successor can do without this much."""


class Pace:
    def __init__(self, now: float) -> None:
        self._now = now
        self._first: float | None = None
        self._last = now
        """When the first and the last of the notes came that wait for a flush."""
        self._followed = self._unstored = 0.0

    @property
    def is_due(self) -> bool:
        if self._first is None:
            return self._followed >= _TICK
        return self._now >= min(self._last + _QUIET, self._first + _LATEST)

    @property
    def owes_state(self) -> bool:
        return self._unstored >= _STORE_TIME

    def advance(self, now: float, notes: bool, following: bool) -> None:
        """Time counts towards forgetting an incident only while a note of it could have come."""
        if following and now - self._now < _STALL:
            self._followed += now - self._now
        self._now = now
        if notes:
            self._first, self._last = now if self._first is None else self._first, now
            self._unstored = _STORE_TIME

    def flush(self) -> int:
        """The milliseconds to give as `elapsed`."""
        elapsed = self._followed if self._followed >= _TICK else 0.0
        self._followed -= elapsed
        self._unstored += elapsed
        self._first = None
        return round(1000 * elapsed)

    def note_commit(self) -> None:
        self._unstored = 0.0
