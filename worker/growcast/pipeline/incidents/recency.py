"""Whether a value is news, and so may page somebody, or history."""

import numpy as np

from growcast.formats.incident import StoredIncident
from growcast.formats.snapshot import Cursor
from growcast.pipeline.arrivals import is_live
from growcast.pipeline.batch import Forecasts

RECENT = 900_000
"""How far behind a live series may be, beyond its usual delay and gap: a restart, or a backlog."""
_RECENT_IN_HISTORY = 60_000
"""History passes through the last minutes too, but its incidents are about to end."""
_LEAST_GAP = 10_000


def is_recent(cursor: Cursor, time: int, now: int, settled: bool = False) -> bool:
    """`settled` says that no more history is known to follow."""
    allowed = RECENT if settled or is_live(cursor) else _RECENT_IN_HISTORY
    return now - time - cursor.delay <= allowed + cursor.longest_gap


def keeps_pace(cursor: Cursor, entry: StoredIncident, idle: int, now: int) -> bool:
    """Whether a series has gone on as fast as the wall clock since its incident opened.

    That tells a source that is always late from history, where even Kafka's times are its own.
    """
    took, gap = now - entry.opened_at, max(cursor.longest_gap, _LEAST_GAP)
    advanced = cursor.last_time - entry.opening.timestamp
    return is_live(cursor) and took >= 3 * gap and idle <= gap and abs(advanced - took) <= took / 2


def count_recent_anomalies(forecasts: Forecasts, now: int) -> int:
    batch, rows = forecasts.batch, np.flatnonzero(forecasts.results.anomaly).tolist()
    return sum(is_recent(batch.series[row].cursor, batch.times[row], now) for row in rows)
