"""OpenTelemetry metrics in protobuf. Imported on first use, as protobuf is slow to load."""

import base64
from collections.abc import Iterable

from google.protobuf.message import DecodeError
from opentelemetry.proto.common.v1.common_pb2 import AnyValue, KeyValue
from opentelemetry.proto.metrics.v1.metrics_pb2 import Metric, MetricsData

from growcast.formats.checks import Refusal
from growcast.formats.observation import Skip
from growcast.formats.payloads import otlp
from growcast.formats.payloads.limits import Batch

_NOT_METRICS = "The record is not OTLP metrics in protobuf; it may be logs or traces."


def read_request(data: bytes, batch: Batch) -> None:
    try:
        request = MetricsData.FromString(data)  # the same bytes as an ExportMetricsServiceRequest
    except (DecodeError, UnicodeDecodeError):
        raise Refusal("unreadable", _NOT_METRICS) from None
    batch.expect_groups(len(request.resource_metrics))
    # Logs and traces are nested alike, and may parse, but not as metrics with a name and data.
    empty, genuine = True, False
    for group in request.resource_metrics:
        batch.expect_groups(len(group.scope_metrics))
        resource = otlp.Resource(_attributes(group.resource.attributes))
        for scoped in group.scope_metrics:
            batch.expect_groups(len(scoped.metrics))
            scope = resource.scope(scoped.scope.name, _attributes(scoped.scope.attributes))
            for metric in scoped.metrics:
                empty = False
                if kind := metric.WhichOneof("data"):
                    _read_metric(metric, kind, scope, batch)
                    genuine = genuine or bool(metric.name)
                else:
                    batch.add(Skip("unsupported_kind"))
    if not (empty or genuine):
        raise Refusal("unreadable", _NOT_METRICS)


def _read_metric(source: Metric, kind: str, scope: otlp.Scope, batch: Batch) -> None:
    data = getattr(source, kind)
    delta = getattr(data, "aggregation_temporality", None) == otlp.DELTA
    shape: otlp.Shape = "histogram"
    if kind in ("gauge", "sum"):
        shape = "counter" if source.sum.is_monotonic else "gauge"
    metric = otlp.Metric(
        source.name, source.unit, scope, shape, delta, len(data.data_points), batch
    )
    for point in data.data_points:
        total = None
        if shape == "histogram":
            value: float | None = float(point.count)
            total = point.sum if kind == "summary" or point.HasField("sum") else None
        else:
            field = point.WhichOneof("value")
            value = float(getattr(point, field)) if field else None
        start, end = point.start_time_unix_nano, point.time_unix_nano
        metric.add(_attributes(point.attributes), start, end, point.flags, value, total)


def _attributes(pairs: Iterable[KeyValue]) -> otlp.Attributes:
    return {pair.key: pair.value.string_value or _plain(pair.value) for pair in pairs}


def _plain(value: AnyValue) -> object:
    match value.WhichOneof("value"):
        case None:
            return ""
        case "array_value":
            return [_plain(inner) for inner in value.array_value.values]
        case "kvlist_value":
            return _attributes(value.kvlist_value.values)
        case "bytes_value":
            return base64.b64encode(value.bytes_value).decode()
        case field:
            return getattr(value, field)
