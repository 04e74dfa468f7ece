"""What is drawn for one series, on the live page and in the report alike."""

from collections import defaultdict
from collections.abc import Sequence

import msgspec

from growcast.formats.forecast import ForecastPoint, ForecastRecord, LeadPoint
from growcast.pages.incidents import Span
from growcast.pages.weights import Band, stack_weights

WEIGHT_COLUMNS = 160
"""Weights move at every step. Averaged down to about this many columns, their trend shows."""


class ChartPoint(msgspec.Struct, array_like=True, gc=False):
    timestamp: int
    step: int
    value: float
    expected: float | None
    lower: float | None
    upper: float | None
    anomaly_score: float | None
    anomaly: bool
    regret: float | None
    regret_bound: float | None
    experts: Sequence[str] = ()
    weights: Sequence[float] = ()
    usual: float | None = None
    """Only during an incident."""


class Future(msgspec.Struct, array_like=True, gc=False):
    """What a series' latest record says of the time to come."""

    forecast: Sequence[ForecastPoint] = ()
    ahead: Sequence[LeadPoint] = ()
    limit: float | None = None
    reaches_limit: int | None = None

    @classmethod
    def of(cls, record: ForecastRecord) -> "Future":
        limit = None if record.limit is msgspec.UNSET else record.limit
        return cls(record.forecast, record.ahead or (), limit, record.reaches_limit or None)


class Entry(msgspec.Struct, gc=False):
    """A series' line in the list."""

    name: str
    value: float | None
    anomalies: int
    last_anomaly: int | None
    incident: Span | None = None
    """The latest that is open."""
    limit_in: int | None = None
    """Milliseconds from the last value until the forecast reaches the limit."""


class Chart(msgspec.Struct, gc=False):
    points: list[ChartPoint]
    forecast: Sequence[ForecastPoint]
    weight_times: list[int]
    weight_steps: list[int]
    bands: list[Band]
    leader: tuple[str, float] | None
    """The heaviest expert at the last point, and its weight."""
    ahead: Sequence[LeadPoint]
    limit: float | None
    reaches_limit: int | None
    incidents: Sequence[Span]
    labelled: Sequence[tuple[int, int]] = ()
    """The first and last time of each event that the user has labelled."""
    muted: Sequence[tuple[int, int | None]] = ()
    """The same of each maintenance window. One that goes on has no end."""


def limit_in(record: ForecastRecord) -> int | None:
    return record.reaches_limit - record.timestamp if record.reaches_limit else None


_decode = msgspec.msgpack.Decoder(ChartPoint).decode


def to_bytes(content: object) -> bytes:
    # Copied, as the encoder's result holds on to up to half as much memory again.
    return memoryview(msgspec.msgpack.encode(content)).tobytes()


def pack(record: ForecastRecord) -> bytes:
    """A point as bytes: a quarter of the memory that its objects take, and of known size."""
    return to_bytes(
        ChartPoint(
            record.timestamp,
            record.step,
            record.value,
            record.expected,
            record.lower,
            record.upper,
            record.anomaly_score,
            record.anomaly,
            record.regret,
            record.regret_bound,
            record.experts,
            record.weights,
            record.incident.usual if record.incident else None,
        )
    )


def unpack(packed: bytes) -> ChartPoint:
    return _decode(packed)


def draw(
    points: list[ChartPoint], sample: list[ChartPoint], future: Future, incidents: Sequence[Span]
) -> Chart:
    """Chart some points. They favour extremes, so the weights have a fair sample of their own."""
    columns = _columns(sample)
    return Chart(
        points=[msgspec.structs.replace(point, experts=(), weights=()) for point in points],
        forecast=future.forecast,
        weight_times=[column[-1].timestamp for column in columns],
        weight_steps=[column[-1].step for column in columns],
        bands=stack_weights([_mean_weights(column) for column in columns], sample[0].step),
        leader=max(_mean_weights(sample[-1:]).items(), key=lambda pair: pair[1], default=None),
        ahead=future.ahead,
        limit=future.limit,
        reaches_limit=future.reaches_limit,
        incidents=incidents,
    )


def _columns(points: list[ChartPoint]) -> list[list[ChartPoint]]:
    # Cut by step, not by position, so that a scrolling chart's columns hold still.
    width = 1 + abs(points[-1].step - points[0].step) // WEIGHT_COLUMNS
    columns: dict[int, list[ChartPoint]] = defaultdict(list)
    for point in points[1:]:
        columns[point.step // width].append(point)
    return [points[:1], *columns.values()]


def _mean_weights(points: list[ChartPoint]) -> dict[str, float]:
    means: dict[str, float] = defaultdict(float)
    for point in points:
        for expert, weight in zip(point.experts, point.weights, strict=False):
            means[expert] += weight / len(points)
    return means
