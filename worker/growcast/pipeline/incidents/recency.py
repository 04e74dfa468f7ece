"""Whether a value is news, and so may page somebody, or history."""

import numpy as np

from growcast.formats.snapshot import Cursor
from growcast.pipeline.arrivals import is_live
from growcast.pipeline.batch import Forecasts

RECENT = 900_000
"""How far behind a live series may be, beyond its usual delay and gap: a restart, or a backlog."""
_RECENT_IN_HISTORY = 60_000
"""History passes through the last minutes too, but its incidents are about to end."""


def is_recent(cursor: Cursor, time: int, now: int, settled: bool = False) -> bool:
    """`settled` says that no more history is known to follow."""
    allowed = RECENT if settled or is_live(cursor) else _RECENT_IN_HISTORY
    return now - time - cursor.delay <= allowed + cursor.longest_gap


def count_recent_anomalies(forecasts: Forecasts, now: int) -> int:
    batch, rows = forecasts.batch, np.flatnonzero(forecasts.results.anomaly).tolist()
    return sum(is_recent(batch.series[row].cursor, batch.times[row], now) for row in rows)
