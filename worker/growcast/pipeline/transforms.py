"""What is forecast in place of the raw value."""

import math

from growcast.formats.observation import Observation, Rejection, Skip
from growcast.formats.snapshot import NEVER, Cursor, Transform
from growcast.pipeline.counters import rates


def value_of(
    observation: Observation, kind: Transform, cursor: Cursor, time: int
) -> float | Rejection | Skip:
    """What the sample's declared type, and then the series' transform, make of it."""
    value: float | Skip = observation.value
    start, count = observation.start, observation.count
    if count is not None:
        if observation.kind == "sum":
            value = rates.mean(cursor, time, observation.value, count, start)
        elif start is not None and kind != "rate":
            value = rates.of_delta(cursor, observation.value, count, max(time - start, 0))
        start = None
    if isinstance(value, Skip):
        return value
    result = value if kind == "none" else _apply(kind, cursor, time, value, start)
    if isinstance(result, float) and not math.isfinite(result):
        return Rejection("not_finite", f"the change up to {observation.value} overflows")
    return result


def _apply(
    kind: Transform, cursor: Cursor, time: int, value: float, start: int | None
) -> float | Rejection | Skip:
    if kind == "log":
        if value <= 0:
            return Rejection("out_of_domain", f"the log transform needs a value above 0: {value}")
        return math.log(value)
    if kind == "rate":
        if value < 0:
            return Rejection("out_of_domain", f"a counter cannot be negative: {value}")
        return rates.of_total(cursor, time, value, start)

    then, previous = cursor.raw_time, cursor.raw_value
    cursor.raw_time, cursor.raw_value = time, value
    if then == NEVER or time < then:
        return rates.FIRST_SAMPLE
    if kind == "diff":
        return value - previous
    if previous == 0:
        return Rejection("out_of_domain", "growth from 0 is not defined")
    return value / previous - 1
