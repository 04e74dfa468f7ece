"""A forecast record as a row of a table. The weights are left out, as the experts keep changing."""

import math
from collections.abc import Sequence
from operator import attrgetter

from growcast.durations import duration_text
from growcast.formats.forecast import ForecastRecord

_FIELDS = ["series", "timestamp", "value", "step", "expected", "lower", "upper"]
_FIELDS += ["anomaly_score", "anomaly", "loss", "regret", "regret_bound"]
_INCIDENT = ("kind", "since", "usual")
_POINT = ("timestamp", "value", "lower", "upper")

_fields, _incident, _point = attrgetter(*_FIELDS), attrgetter(*_INCIDENT), attrgetter(*_POINT)


class ForecastColumns:
    """Wide enough for the longest horizon and every lead. What a series lacks stays empty."""

    def __init__(self, horizon: int, leads: Sequence[float] = (), limit: bool = False) -> None:
        self._horizon, self._leads, self._limit = horizon, leads, limit
        points = [f"forecast_{step}" for step in range(1, horizon + 1)]
        points += [f"ahead_{duration_text(lead)}" for lead in leads]
        self.headings = [
            *_FIELDS,
            *(f"incident_{part}" for part in _INCIDENT),
            *(f"{point}_{part}" for point in points for part in _POINT),
            *(["reaches_limit"] if limit else []),
        ]

    def cells(self, record: ForecastRecord) -> list[object]:
        ahead = {point.lead: point for point in record.ahead or ()}
        missing = [None] * (self._horizon - len(record.forecast))
        cells = list(_fields(record))
        cells += _incident(record.incident) if record.incident else [None] * len(_INCIDENT)
        for point in (*record.forecast, *missing, *map(ahead.get, self._leads)):
            cells += _point(point) if point else [None] * len(_POINT)
        if self._limit:
            cells.append(record.reaches_limit or None)
        return [_cell(each) for each in cells]


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return "true" if value else "false"
    return None if isinstance(value, float) and not math.isfinite(value) else value
