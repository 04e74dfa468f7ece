"""The framing of Confluent's serializers: a zero byte, a schema's id in four, and the body."""

from collections.abc import Callable
from typing import NamedTuple

from growcast.formats.checks import Refusal
from growcast.formats.payloads.json_text import is_json, parse_json

_HEADER = 5


class Schema(NamedTuple):
    type: str
    """AVRO, JSON or PROTOBUF."""
    texts: tuple[str, ...]
    """The schemas that it refers to, each before its users, and last its own."""


FindSchema = Callable[[int], Schema | None]
"""Gives None for an id that the registry does not know. While the registry is away, it waits."""


def is_framed(data: bytes) -> bool:
    return data[:1] == b"\0"


def read_document(data: bytes, find_schema: FindSchema | None) -> object:
    """The body, as it would be from JSON."""
    schema_id, body = int.from_bytes(data[1:_HEADER]), data[_HEADER:]
    if body[:1] in (b"{", b"[") and is_json(body):
        return parse_json(body)
    if find_schema is None or not body:
        raise Refusal(
            "unreadable",
            "The record is binary. For Avro set schema_registry_url; for a Java number, format.",
        )
    schema = find_schema(schema_id)
    if schema is None:
        raise Refusal("unreadable", f"The schema registry has no schema {schema_id}.")
    if schema.type == "JSON":
        return parse_json(body)
    if schema.type != "AVRO":
        raise Refusal("unreadable", f"Schema {schema_id} is {schema.type}, not Avro or JSON.")
    from growcast.formats.payloads import avro

    return avro.read_document(body, schema.texts)
