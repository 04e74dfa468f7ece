"""A series' forecasts scored against simple ones that need no model."""

import math
import statistics
from array import array
from bisect import bisect_left
from itertools import pairwise
from typing import TypeGuard

import msgspec

from growcast.formats.forecast import ForecastRecord
from growcast.model.default.time.calendar import DAY, WEEK

_SEASONS = ((DAY // 2, DAY), (3 * DAY, WEEK), (100 * DAY, 365 * DAY))
"""The longest sampling step for which a season is used, and that season."""

_ROWS_FOR_STEP = 8
_MAX_SEASON_ROWS = 100_000


class Errors(msgspec.Struct, gc=False):
    """Running totals that do not overflow where the squares would."""

    absolute: float = 0.0
    root_of_squares: float = 0.0

    def add(self, error: float) -> None:
        self.absolute += abs(error)
        self.root_of_squares = math.hypot(self.root_of_squares, error)


class Match(msgspec.Struct, gc=False):
    """A baseline's errors and ours, on the rows for which both made a forecast."""

    baseline: str
    rows: int = 0
    theirs: Errors = msgspec.field(default_factory=Errors)
    ours: Errors = msgspec.field(default_factory=Errors)


class BaselineScore(msgspec.Struct, gc=False):
    matches: list[Match]
    rows: int = 0
    intervals: int = 0
    covered: int = 0


class SeasonalNaive:
    """The value a day, a week or a year before, by how often the series is sampled."""

    def __init__(self) -> None:
        self._times = array("q")
        self._values = array("d")
        self._step = 0
        self._season: int | None = None

    def forecast(self, time: int) -> float | None:
        if self._season is None:
            return None
        wanted, slack = time - self._season, self._step // 2
        found = bisect_left(self._times, wanted - slack)
        if found < len(self._times) and self._times[found] <= wanted + slack:
            return self._values[found]
        return None

    def learn(self, time: int, value: float) -> None:
        if (self._step and self._season is None) or (self._times and time <= self._times[-1]):
            return
        self._times.append(time)
        self._values.append(value)
        if self._season is not None:
            self._forget_before(time - self._season)
        elif len(self._times) == _ROWS_FOR_STEP:
            self._step = statistics.median_low(b - a for a, b in pairwise(self._times))
            if self._step * _MAX_SEASON_ROWS >= DAY:
                self._season = next((each for most, each in _SEASONS if self._step <= most), None)

    def _forget_before(self, time: int) -> None:
        stale = max(bisect_left(self._times, time) - 1, len(self._times) - _MAX_SEASON_ROWS)
        # In bulk, as deleting from the front moves the rest.
        if stale > len(self._times) // 4:
            del self._times[:stale], self._values[:stale]


class Scorer:
    def __init__(self) -> None:
        self.score = BaselineScore(
            [Match("Last value"), Match("Seasonal naive"), Match("Running mean")]
        )
        self._last = 0.0
        self._mean = 0.0
        self._seasonal = SeasonalNaive()

    def add(self, record: ForecastRecord) -> None:
        score, value = self.score, record.value
        if score.rows and _exists(record.expected):
            forecasts = self._last, self._seasonal.forecast(record.timestamp), self._mean
            for match, forecast in zip(score.matches, forecasts, strict=True):
                if forecast is not None:
                    match.rows += 1
                    match.theirs.add(forecast - value)
                    match.ours.add(record.expected - value)
        if _exists(record.lower) and _exists(record.upper):
            score.intervals += 1
            score.covered += record.lower <= value <= record.upper
        score.rows += 1
        self._last = value
        self._mean += value / score.rows - self._mean / score.rows
        self._seasonal.learn(record.timestamp, value)


def _exists(number: float | None) -> TypeGuard[float]:
    """A record has NaN until it is encoded, and None once it is decoded."""
    return number is not None and not math.isnan(number)
