"""The samples of a stretch of time, in time order, under the names that the adapter gives them."""

import copy
import heapq
from collections.abc import Iterable, Iterator, Sequence
from operator import itemgetter
from typing import NamedTuple, Self

import msgspec
import numpy as np

from growcast.errors import GrowcastError
from growcast.formats.checks import checked, show
from growcast.formats.observation import Item, Skip
from growcast.formats.payloads.names import escape_name, format_labels
from growcast.prometheus.api import Result
from growcast.settings.prometheus import PrometheusSource

_decode_points = msgspec.json.Decoder(list[tuple[float, str]]).decode
_MISSING = Skip("missing_value")
_BLOCK = 1000


class PrometheusSeries(NamedTuple):
    """A series of Prometheus."""

    key: str
    labels: dict[str, str]
    """With `__name__`."""


Sample = tuple[int, PrometheusSeries, float]
"""Its time in milliseconds, its series, and its value, which may be NaN or infinite."""


class QueryWindow:
    def __init__(
        self, results: Sequence[Result], start: int, end: int, settings: PrometheusSource
    ) -> None:
        self.end = end
        self.reached = start
        """About the time of the latest sample that `samples` has given."""
        self.metrics = [_identify(result.metric, settings) for result in results]
        points = [points_of(result) for result in results]
        owners = np.repeat(np.arange(len(points)), [len(each) for each in points])
        seconds, values = np.concatenate([np.empty((0, 2)), *points]).T
        times = np.round(seconds * 1000).astype(np.int64)
        order = np.argsort(times, kind="stable")
        # A caching front end may widen the range, and the next window would repeat the excess.
        order = order[(start <= times[order]) & (times[order] <= end)]
        self._columns = owners[order], times[order], values[order]

    def __len__(self) -> int:
        return len(self._columns[0])

    def samples(self) -> Iterator[Sample]:
        for at in range(0, len(self), _BLOCK):
            owners, times, values = (column[at : at + _BLOCK].tolist() for column in self._columns)
            self.reached = times[0]
            yield from zip(times, map(self.metrics.__getitem__, owners), values, strict=True)

    def cut(self, end: int) -> Self:
        """Take off the part up to and with a time."""
        part, count = copy.copy(self), np.searchsorted(self._columns[1], end, side="right")
        owners, times, values = self._columns
        part.end, part._columns = end, (owners[:count], times[:count], values[:count])
        self._columns = owners[count:], times[count:], values[count:]
        return part


def as_item(sample: Sample) -> Item:
    time, series, value = sample
    return checked(value, series.key, time) if value == value else _MISSING


def in_time_order(streams: Iterable[Iterator[Sample]]) -> Iterator[Sample]:
    return heapq.merge(*streams, key=itemgetter(0))


def _identify(found: dict[str, str], settings: PrometheusSource) -> PrometheusSeries:
    labels = {name: text for name, text in (settings.external_labels | found).items() if text}
    name = labels.pop("__name__", None) or settings.metric_name or _as_name(settings.query or "")
    return PrometheusSeries(escape_name(name) + format_labels(labels), {"__name__": name, **labels})


def _as_name(query: str) -> str:
    """Bracketed where its end could pass for a metric's, such as a counter's `_total`."""
    query = " ".join(query.split())
    return query if query.endswith(")") else f"({query})"


def points_of(result: Result) -> np.ndarray:
    try:
        points = [(time, float(value)) for time, value in _decode_points(result.values)]
    except ValueError as error:
        raise GrowcastError(
            f"Prometheus gave unreadable samples for {show(result.metric)}: {error}"
        ) from None
    return np.array(points).reshape(-1, 2)
