"""Keeps one Alertmanager in step with the open problems.

There is no queue: each round sends what is true now, so an outage leaves nothing to catch up on.
An alert is posted to last for `LIFETIME`, which carries it through a takeover. The next keeper asks
Alertmanager which of the group's alerts are firing, and resolves those whose problems are over.
"""

import logging
import math
from dataclasses import dataclass

from growcast.alerting.alerts import SENDER, Alert
from growcast.alerting.api import Alertmanager, Span
from growcast.errors import GrowcastError
from growcast.monitoring.logs import Throttle

log = logging.getLogger(__name__)

LIFETIME = 1800
RESEND = 10
"""Alertmanager forgets its alerts when it restarts."""
ABANDONED = 3 * RESEND
_RETRY = 2
_LINGER = 300
"""A resolution is repeated too. An Alertmanager whose clock is behind ignores it at first."""
_BATCH = 64


@dataclass
class _Entry:
    alert: Alert
    start: float
    end: float | None = None
    due: bool = True
    delivered: bool = False
    """Alertmanager has had it firing."""


class Poster:
    def __init__(self, api: Alertmanager, sender: str) -> None:
        self.failing = False
        self._api = api
        self._sender = sender
        self._throttle = Throttle(log, 300)
        self._entries: dict[frozenset[tuple[str, str]], _Entry] = {}
        self._has_swept = False
        self._tried = self._resent = self._swept = -math.inf

    def step(self, alerts: list[Alert] | None, now: float) -> None:
        """`alerts` is None on a worker that is not the keeper."""
        if alerts is None:
            return self._forget()
        self._follow(alerts, now)
        if self.failing and _within(self._tried, now, _RETRY):
            return None
        self._tried = now
        try:
            self._post(now)
        except GrowcastError as error:
            self.failing, self._resent = True, -math.inf
            message = "cannot post to Alertmanager at %s, and will keep trying: %s"
            return self._throttle.warn("post", message, self._api.url, error)
        if self.failing:
            self.failing = False
            self._throttle.warn("back", "Alertmanager at %s answers again", self._api.url)
        if not _within(self._swept, now, ABANDONED if self._has_swept else RESEND):
            self._sweep(now)
        return None

    def _forget(self) -> None:
        self._entries.clear()
        self.failing = self._has_swept = False
        self._resent = self._swept = -math.inf

    def _follow(self, alerts: list[Alert], now: float) -> None:
        before, self._entries = self._entries, {}
        for alert in alerts:
            # It starts now, and not with its problem, or Alertmanager would skip `group_wait`.
            entry = self._entries[alert.key] = before.pop(alert.key, _Entry(alert, now))
            entry.due |= entry.alert != alert or entry.end is not None
            entry.alert, entry.end = alert, None
        for key, entry in before.items():
            if entry.end is None:
                entry.end, entry.due = now - 1, True
            if entry.delivered and now - entry.end < (LIFETIME if entry.due else _LINGER):
                self._entries[key] = entry

    def _post(self, now: float) -> None:
        """All alerts, or only those that have changed. With none, it still shows that it can."""
        resend = not _within(self._resent, now, RESEND)
        due = [entry for entry in self._entries.values() if entry.due or resend]
        for first in range(0, max(len(due), resend), _BATCH):
            batch = due[first : first + _BATCH]
            self._api.post(Span(e.alert, e.start, e.end or now + LIFETIME) for e in batch)
            for entry in batch:
                entry.due, entry.delivered = False, True
        if resend:
            self._resent = now

    def _sweep(self, now: float) -> None:
        """Resolve what an earlier keeper has left.

        After the first time, that is only what nobody posts any more. So a worker that has yet to
        learn that it is no longer the keeper leaves its successor's alerts alone.
        """
        self._swept = now
        try:
            spans = self._api.firing()
        except GrowcastError as error:
            message = "cannot list the alerts at %s, so a takeover may delay a resolution: %s"
            return self._throttle.warn("list", message, self._api.url, error)
        for alert, start, end in spans:
            is_left = not self._has_swept or end - LIFETIME < now - ABANDONED
            if is_left and alert.annotations.get(SENDER) == self._sender:
                self._entries.setdefault(alert.key, _Entry(alert, start, now - 1, delivered=True))
        self._has_swept = True
        return None


def _within(then: float, now: float, seconds: float) -> bool:
    """False too if the clock has been set back."""
    return 0 <= now - then < seconds
