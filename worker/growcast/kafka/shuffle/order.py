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


class ReadAhead(NamedTuple):
    """What has been read of one partition, and not yet passed."""

    items: Items
    settled: int
    """The records before this offset have waited out the grace period."""
    full: bool
    """The partition has more, for which there is no room."""


def choose(windows: Sequence[ReadAhead]) -> NDArray[np.intp]:
    """Indices into all the windows' items, end to end, in the order in which to copy them."""
    items = np.concatenate([window.items for window in windows])
    counts = [int(np.searchsorted(w.items["offset"], w.settled)) for w in windows]
    in_reach = ~items["copied"]
    if full := [window.items for window in windows if window.full]:
        clock = "time" if _times_are_a_guide(full) else "sent"
        for each_clock in {clock, "sent"}:
            watermark = min(_median(each[each_clock]) for each in full)
            for number, window in enumerate(windows):
                # It is harmless to hold back a partition that has been read to its end.
                if each_clock == clock or not window.full:
                    counts[number] = min(counts[number], _due(window, each_clock, watermark))
        in_reach &= items[clock] <= min(each[clock].max() for each in full)

    chosen = np.concatenate(
        [np.arange(len(w.items)) < count for w, count in zip(windows, counts, strict=True)]
    )
    chosen &= ~items["copied"]
    if chosen.any():
        chosen |= in_reach & _precede(items, chosen)
    indices = np.flatnonzero(chosen)
    return indices[np.lexsort((items["sent"][indices], items["time"][indices]))]


def _times_are_a_guide(full: list[Items]) -> bool:
    """They are not if a topic was filled series by series. Its records' own times then are."""
    first = np.unique(full[0]["route"])
    return all(_in_time_order(each) and np.isin(each["route"], first).any() for each in full)


def _in_time_order(items: Items) -> bool:
    moves = np.argsort(items["time"], kind="stable") - np.arange(len(items))
    return bool(np.abs(moves).mean() <= _DISORDER * len(items))


def _median(times: NDArray[np.int64]) -> int:
    return int(np.quantile(times, 0.5, method="lower"))


def _due(window: ReadAhead, clock: str, watermark: int) -> int:
    """How many items from the window's start are abreast of the watermark, in whole records.

    The cut leaves the fewest items on its wrong side, so a few wrong clocks do not move it.
    """
    items = window.items
    votes = np.cumsum(np.where(items[clock] <= watermark, 1, -1))
    count = int(np.argmax(np.concatenate([[0], votes])))
    if window.full:
        half = (len(items) + 1) // 2
        count = half if _median(items[clock]) == watermark else min(count, half)
    return count and int(np.searchsorted(items["offset"], items["offset"][count - 1], "right"))


def _precede(items: Items, chosen: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The items that are earlier than a chosen one of their series."""
    routes, series = np.unique(items["route"], return_inverse=True)
    latest = np.full(len(routes), np.iinfo(np.int64).min)
    np.maximum.at(latest, series[chosen], items["time"][chosen])
    return np.asarray(np.logical_and(items["time"] < latest[series], items["route"] != NO_ROUTE))
