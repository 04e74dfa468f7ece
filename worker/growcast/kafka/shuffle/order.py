"""Which buffered items of a topic's partitions may go on, and in what order.

The partitions are kept abreast by a clock, and the later half of a full buffer is lookahead.
Clocks tie and are skewed, so that alone would reorder a series now and then. Hence an item that
goes takes along all buffered items of its series that have an earlier time.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

ITEM = np.dtype(
    [
        ("offset", np.int64),
        ("sent", np.int64),
        ("time", np.int64),
        ("route", np.int64),
        ("size", np.int64),
        ("copied", np.bool_),
    ],
    align=True,
)
"""`sent` is the Kafka record's time, and `time` the observation's. `route` is a hash that the
items of a series share, or NO_ROUTE. A record's first item has its `size` in bytes."""
NO_ROUTE = -1

Items = NDArray[np.void]

_DISORDER = 0.05
"""Times are no guide to a partition if sorting by them moves the mean item this share of it."""


class Window(NamedTuple):
    """What has been read of one partition, and not yet passed."""

    items: Items
    settled: int
    """The records before this offset have waited out the grace period."""
    full: bool
    """The partition has more, for which there is no room."""


def choose(windows: Sequence[Window]) -> NDArray[np.intp]:
    """Indices into all the windows' items, end to end, in the order in which to copy them."""
    items = np.concatenate([window.items for window in windows])
    counts = [int(np.searchsorted(w.items["offset"], w.settled)) for w in windows]
    in_reach = ~items["copied"]
    if full := [window.items for window in windows if window.full]:
        clock = "time" if all(_in_time_order(each) for each in full) else "sent"
        # Quantiles and counts, as a few wrong clocks move neither.
        watermark = min(_quantile(each[clock], 0.5) for each in full)
        counts = [min(n, _due(w, clock, watermark)) for n, w in zip(counts, windows, strict=True)]
        in_reach &= items[clock] <= min(_quantile(each[clock], 1) for each in full)

    chosen = np.concatenate(
        [np.arange(len(w.items)) < count for w, count in zip(windows, counts, strict=True)]
    )
    chosen &= ~items["copied"]
    if chosen.any():
        chosen |= in_reach & _precede(items, chosen)
    indices = np.flatnonzero(chosen)
    return indices[np.lexsort((items["sent"][indices], items["time"][indices]))]


def _in_time_order(items: Items) -> bool:
    """A topic filled series by series is not, and its records' own times are the better clock."""
    moves = np.argsort(items["time"], kind="stable") - np.arange(len(items))
    return bool(np.abs(moves).mean() <= _DISORDER * len(items))


def _quantile(times: NDArray[np.int64], share: float) -> int:
    return int(np.quantile(times, share, method="lower"))


def _due(window: Window, clock: str, watermark: int) -> int:
    """How many items from the window's start are abreast of the watermark, in whole records."""
    items = window.items
    count = int(np.count_nonzero(items[clock] <= watermark))
    if window.full:
        count = min(count, (len(items) + 1) // 2)
    return count and int(np.searchsorted(items["offset"], items["offset"][count - 1], "right"))


def _precede(items: Items, chosen: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The items that are earlier than a chosen one of their series."""
    routes, series = np.unique(items["route"], return_inverse=True)
    latest = np.full(len(routes), np.iinfo(np.int64).min)
    np.maximum.at(latest, series[chosen], items["time"][chosen])
    return np.asarray(np.logical_and(items["time"] < latest[series], items["route"] != NO_ROUTE))
