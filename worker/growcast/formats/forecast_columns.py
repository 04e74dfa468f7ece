"""A forecast record as a row of a table. The weights are left out, as the experts keep changing."""

import math
from operator import attrgetter

from growcast.formats.forecast import ForecastRecord

_FIELDS = ["series", "timestamp", "value", "step", "expected", "lower", "upper"]
_FIELDS += ["anomaly_score", "anomaly", "loss", "regret", "regret_bound"]
_POINT = ("timestamp", "value", "lower", "upper")

_fields, _point = attrgetter(*_FIELDS), attrgetter(*_POINT)


class Columns:
    """Wide enough for the longest horizon of any series. What a series lacks stays empty."""

    def __init__(self, horizon: int) -> None:
        self._horizon = horizon
        forecasts = [f"forecast_{step}" for step in range(1, self._horizon + 1)]
        self.headings = [*_FIELDS, *(f"{each}_{part}" for each in forecasts for part in _POINT)]

    def cells(self, record: ForecastRecord) -> list[object]:
        points = [*record.forecast, *[None] * (self._horizon - len(record.forecast))]
        cells = list(_fields(record))
        for point in points:
            cells += _point(point) if point else [None] * len(_POINT)
        return [_cell(each) for each in cells]


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return "true" if value else "false"
    return None if isinstance(value, float) and not math.isfinite(value) else value
