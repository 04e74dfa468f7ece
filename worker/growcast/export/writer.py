"""Write all of a batch that the server will take.

Prometheus drops a whole request for one sample, and does not say which. So a refused request is
sent again in parts. Once a sample is taken, its series' earlier ones never can be, so no row is
ever sent ahead of an earlier one of its series.
"""

import math
import random
import time
from collections.abc import Callable
from itertools import chain
from operator import attrgetter

from growcast.export.losses import Losses
from growcast.export.receiver import Refusal
from growcast.export.samples import Row

_ALWAYS_TAKEN = 3_600_000
"""Prometheus takes a series' next sample up to this age in milliseconds. If it calls a younger one
too old, that is about one series."""
_AGE_STEP = 0.01
"""The limit on age is found to within this share: from 14 days to an hour in 600 requests."""
_WITNESSES = 20
"""Series that are drawn by lot, to learn whether a limit that struck them all has been lifted."""


class Writer:
    def __init__(self, send: Callable[[list[bytes]], Refusal | None], losses: Losses) -> None:
        self._send_samples, self._losses = send, losses
        self._too_old = Refusal("too_old", "")
        self._floor = -math.inf
        """All before this time is too old."""
        self._random = random.Random(0)

    def write(self, partitions: list[list[Row]]) -> None:
        """Series that were refused last time go apart, lest they cost each batch a search."""
        partitions = [self._recent(rows) for rows in partitions]
        usual = [[row for row in rows if not row.series.refused] for rows in partitions]
        doubtful = [[row for row in rows if row.series.refused] for rows in partitions]
        if sum(map(bool, usual)) > 1 and self._send(list(chain.from_iterable(usual))) is None:
            usual = []
        for rows in usual + doubtful:
            self._write(rows)

    def _write(self, rows: list[Row]) -> None:
        while (rows := self._recent(rows)) and (refusal := self._send(rows)):
            if self._raise_floor(rows, refusal):
                rows = self._past_the_old(rows)
                continue
            if len(rows) == 1:
                self._refuse(rows[0], refusal)
                return
            if len({row.series for row in rows}) == len(rows):
                rows = self._ask_witnesses(rows)
            self._write(rows[: len(rows) // 2])
            rows = rows[len(rows) // 2 :]

    def _past_the_old(self, rows: list[Row]) -> list[Row]:
        """Feel for the limit on age with the oldest row alone. Return the rows that are left."""
        while rows := self._recent(rows):
            oldest = min(rows, key=attrgetter("time"))
            if (refusal := self._send([oldest])) is None:
                rows.remove(oldest)
            if refusal is None or not self._raise_floor([oldest], refusal):
                break
        return rows

    def _ask_witnesses(self, rows: list[Row]) -> list[Row]:
        """Send rows of different series singly, until one is taken. Return those left.

        A request for each row of a series that is refused time after time would hold up the fresh
        ones for long, so witnesses stand in for those. If a partition's last row has been written
        before, so have all; and if the newest is too old, so are all.
        """
        witnesses = [rows[-1], max(rows, key=attrgetter("time"))]
        witnesses += self._random.sample(rows, min(len(rows), _WITNESSES))
        left, refusal = dict.fromkeys(rows), None
        for row in dict.fromkeys(witnesses + [row for row in rows if not row.series.refused]):
            del left[row]
            if (refusal := self._send([row])) is None:
                break
            self._refuse(row, refusal)
        if refusal is None:
            return list(left)
        self._give_up(list(left), refusal)
        return []

    def _raise_floor(self, rows: list[Row], refusal: Refusal) -> bool:
        """The limit on age is the same for all series, so it has struck a request's oldest row."""
        now, oldest = time.time() * 1000, min(row.time for row in rows)
        if refusal.reason != "too_old" or oldest >= now - _ALWAYS_TAKEN:
            return False
        self._floor = min(oldest + _AGE_STEP * (now - oldest), now - _ALWAYS_TAKEN)
        self._too_old = refusal
        return True

    def _recent(self, rows: list[Row]) -> list[Row]:
        floor = self._floor
        if not (old := [row for row in rows if row.time < floor]):
            return rows
        self._give_up(old, self._too_old)
        return [row for row in rows if row.time >= floor]

    def _send(self, rows: list[Row]) -> Refusal | None:
        refusal = self._send_samples(list(chain.from_iterable(row.samples for row in rows)))
        if refusal is None:
            for row in rows:
                row.series.refused = False
        return refusal

    def _refuse(self, row: Row, refusal: Refusal) -> None:
        row.series.refused = True
        self._give_up([row], refusal)

    def _give_up(self, rows: list[Row], refusal: Refusal) -> None:
        self._losses.add(refusal.reason, sum(len(row.samples) for row in rows), refusal.said)
