"""Vector's metric events, from its `native_json` codec or, with no wrapper, its `json` codec."""

from typing import Any

from growcast.formats.checks import Refusal
from growcast.formats.observation import Item, Skip
from growcast.formats.payloads.limits import Batch
from growcast.formats.payloads.names import escape_name, format_labels
from growcast.formats.payloads.scalars import TimeReader, read_number
from growcast.formats.payloads.typed import PointHeader

_KINDS = ("absolute", "incremental")
_NANOS = 1_000_000


def is_metric(document: dict[str, Any]) -> bool:
    metric = _unwrap(document)
    return (
        metric.get("kind") in _KINDS
        and isinstance(metric.get("name"), str)
        and "value" not in metric
    )


def subject(document: dict[str, Any]) -> tuple[str, str]:
    metric = _unwrap(document)
    tags, namespace = metric.get("tags") or {}, metric.get("namespace")
    if not isinstance(tags, dict) or not metric["name"]:
        raise Refusal("invalid_key", "A Vector metric needs a name, and 'tags' must be an object.")
    name = f"{namespace}.{metric['name']}" if namespace else metric["name"]
    return escape_name(name), format_labels(tags)


def read_metric(document: object, batch: Batch, read_time: TimeReader) -> None:
    if not isinstance(document, dict) or not is_metric(document):
        raise Refusal("unreadable", "A Vector metric needs a 'name' and a 'kind'.")
    metric = _unwrap(document)
    end, interval = read_time(metric.get("timestamp")) or 0, metric.get("interval_ms")
    delta = metric["kind"] == "incremental"
    start = end - interval if delta and type(interval) is int and 0 < interval < end else 0
    point = PointHeader(*subject(document), start * _NANOS, end * _NANOS)
    batch.items.extend(_items(metric, point, delta))


def _items(metric: dict[str, Any], point: PointHeader, delta: bool) -> list[Item]:
    # With no interval, an increment cannot be made a rate.
    per_event = delta and not point.start
    match metric:
        case {"gauge": {"value": None}} | {"counter": {"value": None}}:
            return [point.missing()]
        case {"counter": {"value": value}} if not per_event:
            return [point.counter(read_number(value), delta)]
        case {"gauge": {"value": value}} | {"counter": {"value": value}}:
            return [point.gauge(read_number(value))]
        case {"aggregated_histogram": dict(body)} | {"aggregated_summary": dict(body)}:
            count, total = read_number(body.get("count")), read_number(body.get("sum"))
            if not per_event:
                return point.histogram(count, total, delta)
            mean = point.gauge(total / count, ":mean") if count else point.missing(":mean")
            return [point.gauge(count, ":count"), mean]
    return [Skip("unsupported_kind")]


def _unwrap(document: dict[str, Any]) -> dict[str, Any]:
    inner = document.get("metric")
    return inner if isinstance(inner, dict) else document
