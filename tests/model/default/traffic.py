"""Series as an on-call engineer knows them, at several sampling steps, levels and hours."""

from dataclasses import dataclass

import numpy as np

from growcast.model.default.time.calendar import DAY, HOUR, MINUTE, SECOND
from tests.model.batches import noise
from tests.model.default.series import run

MONDAY = 1_740_960_000_000


@dataclass(frozen=True)
class Service:
    step: int
    level: float
    busiest: float
    """The hour of the day."""
    seed: int

    def times(self, days):
        return MONDAY + np.arange(0, days * DAY, self.step)

    def row(self, day, hours=0.0):
        """So many hours after the busiest time of a day."""
        return int((day * DAY + (self.busiest + hours) * HOUR) // self.step)

    def rows(self, day, hours, lasting):
        start = self.row(day, hours)
        return slice(start, start + max(int(lasting // self.step), 1))

    def requests(self, days):
        """Ten times as many by day as by night, and a third fewer at the weekend."""
        since = self.times(days) - MONDAY
        day = np.cos(np.pi * (since / HOUR - self.busiest) / 24) ** 4
        week = np.where(since // DAY % 7 < 5, 9, 6)
        return self.level * (1 + week * day) * (1 + noise(len(since), self.seed) / 33)

    def memory(self, days):
        """Steady, with noise of a hundredth of the level."""
        return self.level * (1 + noise(len(self.times(days)), self.seed) / 100)

    def watch(self, values, **settings):
        return run(values, MONDAY + self.step * np.arange(len(values)), **settings)


SERVICES = [
    Service(MINUTE, 250, 14, seed=11),
    Service(5 * MINUTE, 4e7, 20.4, seed=12),
    Service(5 * MINUTE, 0.02, 1, seed=13),
    Service(10 * SECOND, 3, 8.75, seed=14),
]


def flags(results, start=0, end=None):
    return (start + np.flatnonzero(results.anomaly[start:end])).tolist()


def is_open(results):
    return results.incident_kind > 0
