"""Metricbeat's events: each number under the module's name is a series.

An event does not mark which of its fields say what was measured, so they are known by name.
"""

from collections.abc import Iterator
from typing import Any

from growcast.formats.checks import Refusal, checked
from growcast.formats.observation import MAX_NAME_LENGTH
from growcast.formats.payloads.limits import Batch
from growcast.formats.payloads.names import escape_name, format_labels
from growcast.formats.payloads.plain_json import JsonPath
from growcast.formats.payloads.scalars import TimeReader, read_number

_HOST = [JsonPath(path) for path in ("host.name", "agent.hostname", "beat.hostname")]
_MODULE = [JsonPath(path) for path in ("event.module", "metricset.module")]
_SOURCES = [
    JsonPath(path)
    for path in ("service.address", "process.name", "process.pid", "container.id", "container.name")
]
_IDENTIFIERS = frozenset(
    {"id", "name", "namespace", "device_name", "mount_point", "pid", "port", "topic", "vhost"}
    | {"partition", "index", "interface", "database", "service_name", "proxy_name"}
)
_LABEL_DEPTH = 3
"""Deeper identifiers, such as a cgroup's, describe a detail and not the event."""
_NOT_MEASURES = ("_id", ".id", ".pid", ".ppid", ".pgid", ".port")

Leaf = tuple[tuple[str, ...], Any]


def is_event(document: dict[str, Any]) -> bool:
    return "@timestamp" in document and isinstance(document.get("metricset"), dict)


def subject(event: dict[str, Any]) -> tuple[str, str]:
    module = _first(_MODULE, event)
    name = escape_name(f"{module}.{event['metricset'].get('name')}")
    return name, _labels(event, list(_leaves(event.get(module), (module,))))


def read_event(event: object, batch: Batch, read_time: TimeReader) -> None:
    if not isinstance(event, dict) or not is_event(event):
        raise Refusal("unreadable", "A Metricbeat event needs '@timestamp' and 'metricset'.")
    module, timestamp = _first(_MODULE, event), read_time(event["@timestamp"])
    leaves = list(_leaves(event.get(module), (module,)))
    labels = _labels(event, leaves)
    batch.expect(len(leaves), len(labels))
    for path, raw in leaves:
        if isinstance(raw, (int, float)) and not _is_label(path):
            name = ".".join(step[:MAX_NAME_LENGTH] for step in path)
            batch.expect(1, len(name))
            if not name.endswith(_NOT_MEASURES):
                value = float(raw) if isinstance(raw, bool) else read_number(raw)
                batch.add(checked(value, escape_name(name) + labels, timestamp))


def _labels(event: dict[str, Any], leaves: list[Leaf]) -> str:
    labels = {path.text: path.find(event) for path in _SOURCES}
    labels["host"] = _first(_HOST, event)
    labels |= {".".join(path[1:]): value for path, value in leaves if _is_label(path)}
    found = {name: value for name, value in labels.items() if type(value) in (str, int)}
    return format_labels({k: v for k, v in found.items() if v != ""})[:MAX_NAME_LENGTH]


def _is_label(path: tuple[str, ...]) -> bool:
    if path[:2] in (("prometheus", "labels"), ("openmetrics", "labels"), ("aws", "dimensions")):
        return True
    return len(path) <= _LABEL_DEPTH and path[-1] in _IDENTIFIERS and "labels" not in path


def _first(paths: list[JsonPath], event: dict[str, Any]) -> str:
    return next((text for path in paths if isinstance(text := path.find(event), str)), "")


def _leaves(node: object, path: tuple[str, ...]) -> Iterator[Leaf]:
    if isinstance(node, dict):
        for name, inner in node.items():
            yield from _leaves(inner, (*path, name))
    else:
        yield path, node
