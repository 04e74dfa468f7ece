"""A made-up shop: four services with four metrics each, and the outages that befall them."""

import math
import random
from collections.abc import Iterator
from typing import NamedTuple

from growcast.formats.observation import Observation
from growcast.model.default.time.calendar import DAY, HOUR, MINUTE, SECOND

HISTORY = 12 * DAY
_STEPS = (2 * HOUR, 5 * MINUTE), (10 * MINUTE, 30 * SECOND), (0, 2 * SECOND)
"""The step of values over each age. Old ones are sparse, so that they load in seconds. New ones are
dense, since an incident takes ten normal values to resolve."""

LEAD, OUTAGE = 10 * SECOND, 40 * SECOND
"""Time to open the live page before an outage, and to follow the link during it."""
PERIOD = 70 * MINUTE
"""From one outage to the next. Trouble that is back within an hour would be taken for flapping."""
_SPREAD = 4 * SECOND
"""An outage takes so long to build up, and as long again to reach the callers."""
_WANDER = 17 * HOUR
"""The period of a slight swing that keeps to no clock, so that no two days are quite alike."""


class Service(NamedTuple):
    """Its metrics at the busiest time of day, and the services that depend on it."""

    requests: float
    latency: float
    errors: float
    cpu: float
    callers: tuple[str, ...] = ()


SERVICES = {
    "web": Service(840, 180, 0.5, 58),
    "search": Service(310, 65, 0.3, 42, ("web",)),
    "checkout": Service(95, 240, 0.8, 31, ("web",)),
    "payments": Service(42, 130, 0.6, 27, ("checkout", "web")),
}
CULPRITS = "payments", "search", "checkout"
"""They fail in turn."""


class Outage(NamedTuple):
    culprit: str
    start: int
    length: int

    def harm(self, service: str, time: int) -> float:
        """From 0 to 1. Callers are hit less, later and for a shorter time."""
        depth = min(time - self.start, self.start + self.length - time) / _SPREAD
        if service == self.culprit:
            return min(max(depth, 0), 1)
        return 0.15 * min(max(depth - 1, 0), 1) * (service in SERVICES[self.culprit].callers)


class Shop:
    def __init__(self, now: int, seed: int = 0) -> None:
        self._start = self._time = now - HISTORY
        self._noise = random.Random(seed)
        self._past = (
            Outage("checkout", now - 5 * DAY - 7 * HOUR, 50 * MINUTE),
            Outage("search", now - 14 * HOUR, 30 * MINUTE),
        )
        self._first: int | None = None

    @property
    def progress(self) -> float:
        """The share of the history that has been given. It is whole once outages may begin."""
        return 1 if self._first else min((self._time - self._start) / HISTORY, 0.99)

    def begin_outages(self, now: int) -> None:
        self._first = now + LEAD

    def observations(self, now: int) -> Iterator[Observation]:
        """Those since the last call, in time order."""
        for age, step in _STEPS:
            for time in range((self._time // step + 1) * step, now - age + 1, step):
                self._time = time
                yield from self._measure(time)

    def _outage_at(self, time: int) -> Outage:
        """The last to have begun."""
        if self._first is None or time < self._first:
            return self._past[time >= self._past[1].start]
        turn = (time - self._first) // PERIOD
        return Outage(CULPRITS[turn % len(CULPRITS)], self._first + turn * PERIOD, OUTAGE)

    def _measure(self, time: int) -> Iterator[Observation]:
        load, outage = _load(time), self._outage_at(time)
        for phase, (name, peak) in enumerate(SERVICES.items()):
            wander = math.sin(math.tau * time / _WANDER + phase)
            harm = outage.harm(name, time)
            own = harm * (name == outage.culprit)
            cpu = peak.cpu * (0.25 + 0.75 * load)
            metrics = {
                "requests_per_second": (peak.requests * load, 0.03),
                "latency_ms": (peak.latency * (0.8 + 0.2 * load) * (1 + 11 * harm), 0.04),
                "error_percent": (peak.errors + 20 * harm, 0.1),
                "cpu_percent": (cpu + (90 - cpu) * own, 0.03),
            }
            for metric, (level, noise) in metrics.items():
                value = level * (1 + noise * (wander + self._noise.uniform(-1.5, 1.5)))
                yield Observation(round(value, 3), f"{metric}{{service={name}}}", time)


def _load(time: int) -> float:
    """Low at 4:00 UTC, with a shoulder at noon and a peak of about 1 in the evening."""
    angle = math.tau * (time - 4 * HOUR) / DAY
    return 0.66 - 0.3 * math.cos(angle) - 0.1 * math.cos(2 * angle) - 0.07 * math.sin(angle)
