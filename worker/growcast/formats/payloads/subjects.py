"""What a document says it measures, where its key is taken from elsewhere and may not say so."""

from collections.abc import Callable
from typing import Any

from growcast.formats.checks import Refusal
from growcast.formats.payloads import collectd, metricbeat, prometheus, telegraf, vector
from growcast.formats.payloads.names import escape_name, format_labels
from growcast.formats.payloads.options import Format, PayloadOptions

_NAMES = ("name", "metric", "metric_name", "metricName", "measurement")
_LABELS = ("host", "hostname", "instance", "device", "device_id", "sensor", "sensor_id")
_LABEL_SETS = ("tags", "labels", "dimensions")

_BY_FORMAT: dict[Format, Callable[[dict[str, Any]], tuple[str, str]]] = {
    "prometheus": prometheus.subject,
    "telegraf-json": telegraf.subject,
    "collectd": collectd.subject,
    "vector": vector.subject,
    "metricbeat": metricbeat.subject,
}


class Subjects:
    def __init__(self, options: PayloadOptions) -> None:
        self._has_key_path = bool(options.key_path)
        self._taken = {
            path.removeprefix("$.") for path in (options.value_path, options.time_path) if path
        }
        _, in_fields, field = (options.value_path or "").partition("fields.")
        self._field = f".{telegraf.escape_field(field)}" if in_fields else ""

    def of(self, document: object, format: Format) -> str:
        """An `Observation.identity`, of the form `name{label=value,...}`."""
        if not isinstance(document, dict) or document.get("key") not in (None, ""):
            return ""
        if format not in _BY_FORMAT:
            return "" if self._has_key_path else self._of_plain(document)
        try:
            name, labels = _BY_FORMAT[format](document)
        except Refusal:
            return ""  # The paths do not need the part that is wrong.
        if format == "telegraf-json":
            name += self._field
        # With `key_path`, the user has chosen the labels that matter.
        return name if self._has_key_path else name + labels

    def _of_plain(self, document: dict[str, Any]) -> str:
        def given(fields: tuple[str, ...], *types: type) -> dict[str, Any]:
            return {
                field: value
                for field in fields
                if type(value := document.get(field)) in types and field not in self._taken
            }

        labels = given(_LABELS, str, int)
        for label_set in given(_LABEL_SETS, dict).values():
            labels |= {
                label: text
                for label, text in label_set.items()
                if type(text) is str and not any(p.endswith(f".{label}") for p in self._taken)
            }
        return escape_name(".".join(given(_NAMES, str).values())) + format_labels(labels)
