"""A series' last two weeks as compact points, thinned the more the older they are."""

import struct
import sys
from collections.abc import Iterable
from itertools import zip_longest
from math import nan
from typing import Any

import numpy as np
from numpy.typing import NDArray

from growcast.formats.forecast import ForecastRecord
from growcast.formats.glimpse import Glimpse
from growcast.model.default.time.calendar import DAY
from growcast.pages.chart import ChartPoint

REACH = 14 * DAY

Points = NDArray[np.void]
Mask = NDArray[np.bool_]
Position = tuple[int, int]
"""A point's time and step, by which points are ordered."""

_ANOMALY, _INCIDENT, _MUTED = 1, 2, 4
_OFFSETS = "expected", "lower", "upper", "usual"
"""Held as their distance from the value, so that 32 bits do for a narrow band at a high level."""
_SHORT = (*_OFFSETS, "score", "regret", "bound")
_POINT = np.dtype(
    [("time", "<i8"), ("step", "<i8"), ("value", "<f8")]
    + [(name, "<f4") for name in _SHORT]
    + [("flags", "u1")]
)
_pack = struct.Struct(f"<qqd{len(_SHORT)}fB").pack

_LEAST_POINTS, _MOST_POINTS = 24, 16_384
_AROUND_TROUBLE = 30
"""Points on either side of an anomaly, or of the start or end of an incident, that are spared."""


class History:
    """It grows at both ends: with new records, and with older ones as they are read."""

    __slots__ = ("_data",)

    def __init__(self) -> None:
        self._data = bytearray()

    @property
    def size(self) -> int:
        return sys.getsizeof(self._data)

    @property
    def oldest(self) -> Position:
        return struct.unpack_from("<qq", self._data)

    def points(self) -> Points:
        return np.frombuffer(bytes(self._data), _POINT)

    def append(self, record: ForecastRecord) -> None:
        self._data += _packed(record)

    def prepend(self, records: Iterable[Glimpse]) -> None:
        self._data = bytearray().join([*map(_packed, records), self._data])

    def rewind(self, time: int, step: int) -> None:
        """Forget all from this position on."""
        points = self.points()
        earlier = (points["time"] < time) | ((points["time"] == time) & (points["step"] < step))
        del self._data[int(earlier.sum()) * _POINT.itemsize :]

    def trim(self, max_size: int, least_steps: int) -> None:
        """A slow series keeps `least_steps`, even if they reach further back."""
        # A bytearray takes up to an eighth more than it holds.
        most = min(max(max_size * 8 // 9 // _POINT.itemsize, _LEAST_POINTS), _MOST_POINTS)
        if len(self._data) <= most * _POINT.itemsize:
            return
        points = self.points()
        times, steps = points["time"], points["step"]
        recent = (times >= times[-1] - REACH) | (steps > steps[-1] - least_steps)
        # With a fifth to spare, thinning is seldom needed.
        self._data = bytearray(_thin_by_age(points[int(recent.argmax()) :], most * 4 // 5).data)


def thin_evenly(points: Points, stretches: int) -> Points:
    """Keeps the lowest and highest point of equal stretches, and the trouble."""
    if len(points) <= 2 * stretches:
        return points
    times = points["time"]
    keep = _extremes(points, times // _power_of_two((times[-1] - times[0]) / stretches))
    return points[keep | _near_trouble(points, stretches // 2)]


def muted_spans(points: Points) -> list[tuple[int, int | None]]:
    """Each lasts until the next point that is not muted, if there is one."""
    edges = points["time"][np.diff(points["flags"] & _MUTED, prepend=0) != 0].tolist()
    return list(zip_longest(edges[::2], edges[1::2]))


def chart_points(points: Points) -> list[ChartPoint]:
    def numbers(name: str) -> list[float | None]:
        column = points[name] + (points["value"] if name in _OFFSETS else 0)
        return [None if each != each else each for each in column.tolist()]

    leading = [points[name].tolist() for name in ("time", "step", "value")]
    expected, lower, upper, usual, score, regret, bound = map(numbers, _SHORT)
    anomaly = (points["flags"] & _ANOMALY > 0).tolist()
    no_experts = [()] * len(points)
    columns = expected, lower, upper, score, anomaly, regret, bound, no_experts, no_experts, usual
    return list(map(ChartPoint, *leading, *columns))


def _packed(record: ForecastRecord | Glimpse) -> bytes:
    value, incident = record.value, record.incident
    flags = record.anomaly | (_INCIDENT if incident else 0) | (_MUTED if record.muted else 0)
    try:
        return _pack(
            record.timestamp,
            record.step,
            value,
            nan if record.expected is None else record.expected - value,
            nan if record.lower is None else record.lower - value,
            nan if record.upper is None else record.upper - value,
            nan if incident is None else incident.usual - value,
            nan if record.anomaly_score is None else record.anomaly_score,
            nan if record.regret is None else record.regret,
            nan if record.regret_bound is None else record.regret_bound,
            flags,
        )
    except OverflowError:
        return _pack(record.timestamp, record.step, value, *[nan] * len(_SHORT), flags)


def _thin_by_age(points: Points, most: int) -> Points:
    """A stretch's width goes with the root of its age, so an hour and a week both have a shape.

    Widths are powers of two and begin at the epoch, so a wider stretch is made of whole narrower
    ones, and its extremes are the true ones however often it has been thinned.
    """
    spared = _near_trouble(points, most // 5)
    spared[-(most // 6) :] = True
    times = points["time"]
    root_age = np.sqrt(times[-1] - times + 1.0)
    stretches = (most - int(spared.sum())) / 2
    while True:
        widths = _power_of_two(2 * root_age * root_age[0] / stretches)
        keep = spared | _extremes(points, times // widths)
        if keep.sum() <= most or stretches < 1:
            return points[keep]
        stretches *= 0.8


def _power_of_two(widths: Any) -> Any:
    return 1 << np.rint(np.log2(np.clip(widths, 1, 2**60))).astype(np.int64)


def _extremes(points: Points, stretch: NDArray[np.int64]) -> Mask:
    """The ends, and the lowest and highest of each run of points in the same stretch."""
    values = np.ascontiguousarray(points["value"])
    begins = np.concatenate([[True], stretch[1:] != stretch[:-1]])
    starts, run = np.flatnonzero(begins), np.cumsum(begins) - 1
    keep = np.zeros(len(points), bool)
    keep[0] = keep[-1] = True
    for extreme in np.fmin, np.fmax:
        found = np.flatnonzero(values == extreme.reduceat(values, starts)[run])
        keep[found[np.diff(run[found], prepend=-1) > 0]] = True
    return keep


def _near_trouble(points: Points, most: int) -> Mask:
    """The nearest to an anomaly, or to where an incident or a maintenance window begins or ends."""
    flags = points["flags"]
    keep = np.zeros(len(points), bool)
    if not flags.any():
        return keep
    changes = np.flatnonzero(flags[1:] != flags[:-1])
    marks = np.concatenate([np.flatnonzero(flags & _ANOMALY), changes, changes + 1])
    marks = np.unique(marks)[::-1][:most]
    reach = np.arange(_AROUND_TROUBLE + 1)[:, None]
    nearest_first = np.hstack([marks - reach, marks + reach]).ravel().clip(0, len(points) - 1)
    _, firsts = np.unique(nearest_first, return_index=True)
    keep[nearest_first[np.sort(firsts)[:most]]] = True
    return keep
