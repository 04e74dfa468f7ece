"""What OpenTelemetry's metrics mean, in either encoding.

A key is `name{point attributes}{resource attributes}#digest`. The digest stands for the scope's
name and for the resource attributes that are too wordy to show.
"""

from typing import Any, Literal, NamedTuple

from growcast.formats.checks import digest
from growcast.formats.observation import MAX_NAME_LENGTH, Rejection, Skip
from growcast.formats.payloads.limits import Batch
from growcast.formats.payloads.names import as_text, escape_name, format_labels
from growcast.formats.payloads.typed import PointHeader

Attributes = dict[str, Any]
Shape = Literal["gauge", "counter", "histogram"]

DELTA = 1
_NO_RECORDED_VALUE = 1
_WORDY = ("telemetry.", "os.", "process.command", "process.runtime.")
_LONGEST_SHOWN = 128


class Scope(NamedTuple):
    """What the metrics of one instrumentation scope of one resource share."""

    suffix: str
    """The end of their keys."""
    labels: Attributes


class Resource:
    def __init__(self, attributes: Attributes) -> None:
        shown: Attributes = {}
        hidden: Attributes = {}
        for name, value in attributes.items():
            text = as_text(value)
            is_wordy = name.startswith(_WORDY) or len(text) > _LONGEST_SHOWN
            (hidden if is_wordy else shown)[name] = text
        self._shown = format_labels(shown)[:MAX_NAME_LENGTH]
        self._hidden = digest(format_labels(hidden)) if hidden else ""

    def scope(self, name: str, attributes: Attributes) -> Scope:
        shown = format_labels(attributes)
        labels = {f"otel.scope.{label}": value for label, value in attributes.items()}
        if len(shown) > _LONGEST_SHOWN:
            labels = {"otel.scope": digest(shown)}
        if not name and not self._hidden:
            return Scope(self._shown, labels)
        return Scope(f"{self._shown or '{}'}#{digest(f'{self._hidden}/{name}')}", labels)


class Metric:
    """Turns one metric's data points into items."""

    def __init__(
        self,
        name: str,
        unit: str,
        scope: Scope,
        shape: Shape,
        delta: bool,
        points: int,
        batch: Batch,
    ) -> None:
        self._name = escape_name(name)[: MAX_NAME_LENGTH + 1]
        self._suffix = scope.suffix
        self._identity = _identity(scope, unit, shape, delta)
        self._shape = shape
        self._delta = delta
        self._batch = batch
        items = 2 * points if shape == "histogram" else points
        batch.expect(items, len(self._name) + len(self._suffix))

    def add(
        self,
        attributes: Attributes,
        start: int,
        end: int,
        flags: int,
        value: float | None,
        total: float | None = None,
    ) -> None:
        """Times are epoch nanoseconds, or 0. A histogram's `value` is its count."""
        batch = self._batch
        if flags & _NO_RECORDED_VALUE:  # Prometheus' staleness marker, and so no sign of life
            batch.add(Skip("missing_value"))
            return
        if not self._name:
            batch.add(Rejection("invalid_key", "The OTLP metric has no name."))
            return
        labels = format_labels(attributes) or ("{}" if self._suffix else "")
        point = PointHeader(self._name, labels + self._suffix, start, end, self._identity)
        if value is None:
            batch.add(point.missing())
        elif self._shape == "gauge":
            batch.add(point.change(value) if self._delta else point.gauge(value))
        elif self._shape == "counter":
            batch.add(point.counter(value, self._delta))
        else:
            batch.items.extend(point.histogram(value, total, self._delta))


def _identity(scope: Scope, unit: str, shape: Shape, delta: bool) -> str:
    """What else OpenTelemetry tells streams of one name apart by."""
    labels = dict(scope.labels)
    if unit:
        labels["otel.unit"] = unit[:_LONGEST_SHOWN]
    if shape != "gauge":
        labels["otel.temporality"] = "delta" if delta else "cumulative"
    return format_labels(labels)
