"""Avro's binary encoding. Imported on first use, as fastavro is an extra."""

import io
import json
from datetime import date
from decimal import Decimal
from functools import lru_cache
from typing import Any

import fastavro

from growcast.formats.checks import Refusal
from growcast.formats.payloads import connect
from growcast.formats.payloads.limits import MAX_DEPTH, OverLimit

_NESTING = f"{MAX_DEPTH} levels of nesting"


def read_document(body: bytes, schema_texts: tuple[str, ...]) -> object:
    """The datum, as it would be from JSON."""
    stream = io.BytesIO(body)
    try:
        datum = fastavro.schemaless_reader(stream, _parse(schema_texts), None)
    except RecursionError:
        raise OverLimit("too_deep", _NESTING) from None
    except Exception as error:  # fastavro lets through whatever wrong bytes happen to cause
        detail = f"The Avro does not fit its schema: {error!r:.200}."
        raise Refusal("unreadable", detail) from None
    if stream.read(1):
        raise Refusal("unreadable", "The Avro is longer than its schema allows.")
    return _plain(datum, 0)


@lru_cache(maxsize=1024)
def _parse(texts: tuple[str, ...]) -> Any:
    named: dict[str, Any] = {}
    schemas = [json.loads(text, object_hook=_mark_dates) for text in texts]
    return [fastavro.parse_schema(schema, named) for schema in schemas][-1]


def _mark_dates(schema: dict[str, Any]) -> dict[str, Any]:
    """Debezium marks a count of days in Connect's way alone."""
    return (
        schema | {"logicalType": "date"} if schema.get("connect.name") in connect.DATES else schema
    )


def _plain(datum: Any, depth: int) -> Any:
    if depth > MAX_DEPTH:
        raise OverLimit("too_deep", _NESTING)
    match datum:
        case None | int() | float() | str():
            return datum
        case {"scale": int(scale), "value": bytes(unscaled)}:  # Debezium's VariableScaleDecimal
            return connect.decimal(unscaled, scale)
        case dict():
            return {name: _plain(inner, depth + 1) for name, inner in datum.items()}
        case list():
            return [_plain(inner, depth + 1) for inner in datum]
        case Decimal():
            return float(datum)
        case date():
            return datum.isoformat()
    return str(datum)
