"""Our own JSON, and any other JSON whose key, time and value are found by paths."""

from contextlib import suppress
from typing import Annotated, Any

import msgspec

from growcast.formats.checks import Refusal, checked, missing, show
from growcast.formats.observation import Item, Kind, Observation, Skip
from growcast.formats.payloads.limits import Batch
from growcast.formats.payloads.options import PayloadOptions
from growcast.formats.payloads.own_forecasts import read_forecasts
from growcast.formats.payloads.scalars import TimeReader, read_number
from growcast.formats.timestamps import EARLIEST, LATEST

OWN_FIELDS = frozenset({"key", "timestamp", "value"})
ALL_OWN_FIELDS = OWN_FIELDS | {"forecasts"}
_ABSENT = object()


class Declared(msgspec.Struct, forbid_unknown_fields=True, omit_defaults=True):
    """The field `declared`, by which `publish` passes on what another format said of a value."""

    kind: Kind = "untyped"
    start: Annotated[int, msgspec.Meta(ge=EARLIEST, le=LATEST)] | None = None
    count: float | None = None
    identity: str = ""


class JsonPath:
    """Field names and array positions joined by dots, as in `data.readings[0].temp`."""

    def __init__(self, text: str) -> None:
        self.text = text
        steps = text.removeprefix("$").replace("[", ".").replace("]", "").lstrip(".").split(".")
        self._steps = [(step, ".".join(steps[at:])) for at, step in enumerate(steps)]

    def find(self, node: Any) -> Any:
        for step, rest in self._steps:
            if isinstance(node, dict):
                if rest in node:  # the last step, or a field with dots in its name
                    return node[rest]
                node = node.get(step)
            elif isinstance(node, list) and step.isdecimal() and int(step) < len(node):
                node = node[int(step)]
                if step == rest:
                    return node
            else:
                break
        return _ABSENT


class PlainJson:
    def __init__(self, options: PayloadOptions, read_time: TimeReader) -> None:
        self._read_time = read_time
        given = {
            "key": options.key_path,
            "timestamp": options.time_path,
            "value": options.value_path,
        }
        self._paths = {field: JsonPath(text) for field, text in given.items() if text}

    def claims(self, document: object) -> bool:
        """Whether a path that the user gave leads somewhere in this document."""
        return any(path.find(document) is not _ABSENT for path in self._paths.values())

    def read(self, document: object, batch: Batch, identity: str = "") -> None:
        fields = document if isinstance(document, dict) else {"value": document}
        if self._paths and (self.claims(document) or not fields.keys() <= ALL_OWN_FIELDS):
            fields = fields | self._follow_paths(document)
        item = self._item(fields, identity)
        if "forecasts" in fields and isinstance(item, Observation):
            item.forecasts = read_forecasts(fields["forecasts"])
        batch.add(item)

    def _follow_paths(self, document: object) -> dict[str, Any]:
        found = {field: path.find(document) for field, path in self._paths.items()}
        for field in reversed(found):
            if found[field] is _ABSENT:
                detail = f"The record has no {field} at {show(self._paths[field].text)}."
                if field == "value":
                    raise Refusal("invalid_value", detail)
                raise Refusal("invalid_key" if field == "key" else "invalid_timestamp", detail)
        return found

    def _item(self, fields: dict[str, Any], identity: str) -> Item:
        if "value" not in fields:
            raise Refusal(
                "invalid_value",
                f"There is no 'value' among {show(list(fields))}; value_path can name another.",
            )
        if fields["value"] is None:
            try:
                return missing(_key(fields), self._read_time(fields.get("timestamp")), identity)
            except Refusal:
                return Skip("missing_value")
        key, value = _key(fields), read_number(fields["value"])
        timestamp = self._read_time(fields.get("timestamp"))
        if "declared" in fields:
            with suppress(ValueError):  # The field may be another producer's own.
                declared = msgspec.convert(fields["declared"], Declared)
                return checked(value, key, timestamp, *msgspec.structs.astuple(declared))
        return checked(value, key, timestamp, identity=identity)


def _key(fields: dict[str, Any]) -> str | None:
    key = fields.get("key")
    if type(key) is int:
        return str(key)
    if key is not None and type(key) is not str:
        raise Refusal("invalid_key", f"The key {show(key)} is not text or a whole number.")
    return key or None
