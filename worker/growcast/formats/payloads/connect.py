"""The schema/payload envelope of Kafka Connect's JsonConverter."""

import base64
from datetime import timedelta
from typing import Any, TypeGuard

from growcast.formats.timestamps import EPOCH, MILLISECOND, TimestampUnit, from_epoch, guess_unit

DATES = ("org.apache.kafka.connect.data.Date", "io.debezium.time.Date")

_ENVELOPE = frozenset({"schema", "payload"})
_DECIMAL = "org.apache.kafka.connect.data.Decimal"
_VARIABLE_DECIMAL = "io.debezium.data.VariableScaleDecimal"
_TIMES: dict[str, TimestampUnit] = {
    "org.apache.kafka.connect.data.Timestamp": "ms",
    "io.debezium.time.Timestamp": "ms",
    "io.debezium.time.MicroTimestamp": "us",
    "io.debezium.time.NanoTimestamp": "ns",
}


def is_envelope(document: object) -> TypeGuard[dict[str, Any]]:
    return isinstance(document, dict) and document.keys() == _ENVELOPE


def unwrap(envelope: dict[str, Any]) -> Any:
    """The payload, with the types that only the schema explains made plain."""
    return _plain(envelope["payload"], envelope["schema"])


def decimal(unscaled: bytes, scale: int) -> float:
    try:
        return float(f"{int.from_bytes(unscaled, signed=True)}e{-scale}")
    except ValueError:  # more digits than Python will write
        return float("inf")


def _plain(value: Any, schema: Any) -> Any:
    try:
        name = schema.get("name")
        if name == _VARIABLE_DECIMAL:
            return decimal(base64.b64decode(value["value"], validate=True), int(value["scale"]))
        if isinstance(value, dict):
            fields = {field["field"]: field for field in schema.get("fields", ())}
            return {k: _plain(v, fields.get(k, schema.get("values"))) for k, v in value.items()}
        if isinstance(value, list) and schema.get("type") == "map":  # whose keys are not text
            return [[key, _plain(inner, schema["values"])] for key, inner in value]
        if isinstance(value, list):
            return [_plain(inner, schema["items"]) for inner in value]
        if isinstance(value, str) and name == _DECIMAL:
            scale = int(schema["parameters"]["scale"])
            return decimal(base64.b64decode(value, validate=True), scale)
        if isinstance(value, str) and schema.get("type") == "bytes":
            float(value)  # Only base64 that would pass for a number needs a mark.
            return f"base64:{value}"
        if type(value) is int and name in DATES:
            return (EPOCH + timedelta(days=value)).isoformat()
        if type(value) is int and _TIMES[name] != guess_unit(value):
            return (EPOCH + from_epoch(value, _TIMES[name]) * MILLISECOND).isoformat()
    except (AttributeError, KeyError, TypeError, ValueError, OverflowError):
        pass  # The schema is absent, or has nothing to say about this value.
    return value
