"""OpenTelemetry metrics in JSON: camelCase names, and 64-bit integers with or without quotes.

Metrics and points are checked one at a time, so that a bad one costs only itself.
"""

from typing import Any, TypeVar

import msgspec

from growcast.formats.checks import Refusal
from growcast.formats.observation import Rejection, Skip
from growcast.formats.payloads import otlp
from growcast.formats.payloads.limits import Batch
from growcast.formats.payloads.scalars import read_number

_T = TypeVar("_T")
_OTHER_SIGNALS = {"resourceLogs": "logs", "resourceSpans": "traces", "resourceProfiles": "profiles"}


class _Message(msgspec.Struct, rename="camel", frozen=True, gc=False):
    pass


class _Array(_Message, frozen=True):
    values: tuple["_Value", ...] = ()


class _Pairs(_Message, frozen=True):
    values: tuple["_Pair", ...] = ()


class _Value(_Message, frozen=True):
    string_value: str | None = None
    bool_value: bool | None = None
    int_value: int | None = None
    double_value: float | None = None
    bytes_value: str | None = None
    array_value: _Array | None = None
    kvlist_value: _Pairs | None = None


class _Pair(_Message, frozen=True):
    key: str = ""
    value: _Value = _Value()


class _Point(_Message, frozen=True):
    attributes: tuple[_Pair, ...] = ()
    start_time_unix_nano: int = 0
    time_unix_nano: int = 0
    as_double: Any = None
    as_int: Any = None
    count: Any = 0
    sum: Any = None
    flags: int = 0


class _Data(_Message, frozen=True):
    data_points: tuple[Any, ...] = ()
    aggregation_temporality: int | str = 0
    is_monotonic: bool = False


class _Metric(_Message, frozen=True):
    name: str = ""
    unit: str = ""
    gauge: _Data | None = None
    sum: _Data | None = None
    histogram: _Data | None = None
    exponential_histogram: _Data | None = None
    summary: _Data | None = None


class _Owner(_Message, frozen=True):
    """A resource or an instrumentation scope."""

    name: str = ""
    attributes: tuple[_Pair, ...] = ()


class _ScopeMetrics(_Message, frozen=True):
    scope: _Owner = _Owner()
    metrics: tuple[Any, ...] = ()


class _ResourceMetrics(_Message, frozen=True):
    resource: _Owner = _Owner()
    scope_metrics: tuple[_ScopeMetrics, ...] = ()


class _Request(_Message, frozen=True):
    resource_metrics: tuple[Any, ...]


def is_request(document: dict[str, Any]) -> bool:
    return "resourceMetrics" in document or not document.keys().isdisjoint(_OTHER_SIGNALS)


def read_request(document: object, batch: Batch) -> None:
    if isinstance(document, dict) and document.get("resourceMetrics") is None:
        for field, signal in _OTHER_SIGNALS.items():
            if field in document:
                raise Refusal("unreadable", f"The record holds OTLP {signal}, not OTLP metrics.")
        if "resourceMetrics" in document:
            return
    request = _convert(document, _Request)
    if isinstance(request, Rejection):
        batch.add(request)
        return
    for group in _each(request.resource_metrics, _ResourceMetrics, batch):
        resource = otlp.Resource(_attributes(group.resource.attributes))
        batch.expect_groups(len(group.scope_metrics))
        for scoped in group.scope_metrics:
            scope = resource.scope(scoped.scope.name, _attributes(scoped.scope.attributes))
            for metric in _each(scoped.metrics, _Metric, batch):
                _read_metric(metric, scope, batch)


def _read_metric(source: _Metric, scope: otlp.Scope, batch: Batch) -> None:
    shape: otlp.Shape = "histogram"
    if data := source.gauge or source.sum:
        shape = "counter" if data is source.sum and data.is_monotonic else "gauge"
    elif not (data := source.histogram or source.exponential_histogram or source.summary):
        batch.add(Skip("unsupported_kind"))
        return
    delta = data.aggregation_temporality in (otlp.DELTA, "AGGREGATION_TEMPORALITY_DELTA")
    metric = otlp.Metric(
        source.name, source.unit, scope, shape, delta, len(data.data_points), batch
    )
    # A summary's sum has no presence in protobuf, so JSON leaves it out when it is 0.
    no_sum = 0.0 if data is source.summary else None
    for raw in data.data_points:
        point = _convert(raw, _Point)
        if isinstance(point, Rejection):
            batch.add(point)
            continue
        try:
            _add_point(metric, point, shape == "histogram", no_sum)
        except Refusal as refusal:
            batch.add(refusal.rejection)


def _add_point(metric: otlp.Metric, point: _Point, histogram: bool, no_sum: float | None) -> None:
    start, end = point.start_time_unix_nano, point.time_unix_nano
    if not (0 <= start < 2**64 and 0 <= end < 2**64):
        raise Refusal("invalid_timestamp", "An OTLP time is outside the unsigned 64-bit range.")
    raw = point.as_int if point.as_double is None else point.as_double
    if histogram:
        raw = point.count or 0
    value = None if raw is None else read_number(raw)
    total = no_sum if point.sum is None else read_number(point.sum)
    metric.add(_attributes(point.attributes), start, end, point.flags, value, total)


def _convert(raw: object, kind: type[_T]) -> _T | Rejection:
    try:
        try:
            return msgspec.convert(raw, kind, strict=False)
        except msgspec.ValidationError:
            return msgspec.convert(_without_nulls(raw), kind, strict=False)
    except UnicodeError:
        return Rejection("invalid_utf8", "The OTLP JSON is not valid UTF-8.")
    except msgspec.ValidationError as error:
        return Rejection("unreadable", f"The OTLP JSON is wrong: {error!s:.200}.")


def _without_nulls(node: object) -> object:
    """In protobuf's JSON, a field that is null is not set."""
    if isinstance(node, dict):
        return {name: _without_nulls(inner) for name, inner in node.items() if inner is not None}
    return list(map(_without_nulls, node)) if isinstance(node, list) else node


def _each(raws: tuple[Any, ...], kind: type[_T], batch: Batch) -> list[_T]:
    """The well-formed ones; the rest are rejected."""
    batch.expect_groups(len(raws))
    parts = [_convert(raw, kind) for raw in raws]
    batch.items.extend(part for part in parts if isinstance(part, Rejection))
    return [part for part in parts if not isinstance(part, Rejection)]


def _attributes(pairs: tuple[_Pair, ...]) -> otlp.Attributes:
    return {pair.key: pair.value.string_value or _plain(pair.value) for pair in pairs}


def _plain(value: _Value) -> object:
    if value.array_value:
        return [_plain(inner) for inner in value.array_value.values]
    if value.kvlist_value:
        return _attributes(value.kvlist_value.values)
    return next((field for field in msgspec.structs.astuple(value) if field is not None), "")
