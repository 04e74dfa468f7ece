"""collectd's value lists, in JSON or as PUTVAL commands.

A key is `plugin.type.source{host=...,instance=...,type_instance=...}`.
"""

import re
from typing import Any

from growcast.formats.checks import Refusal, show
from growcast.formats.observation import MAX_NAME_LENGTH
from growcast.formats.payloads import lines
from growcast.formats.payloads.limits import Batch
from growcast.formats.payloads.names import escape_name, format_labels
from growcast.formats.payloads.scalars import TimeReader

_PUTVAL = re.compile(rb'PUTVAL\s++"?[^/=\n]*+/')
_WORD = re.compile(r'(?:"(?:[^"\\]|\\.)*+"|[^\s"])++')
_QUOTING = re.compile(r'\\(.)|"')
_LABELS = {"host": "host", "plugin_instance": "instance", "type_instance": "type_instance"}


def is_value_list(document: dict[str, Any]) -> bool:
    return (
        isinstance(document.get("values"), list)
        and isinstance(document.get("dsnames"), list)
        and "plugin" in document
    )


def is_putval(data: bytes) -> bool:
    return _PUTVAL.match(data) is not None


def subject(fields: dict[str, Any]) -> tuple[str, str]:
    """The name and the labels that a list's values share."""
    name = escape_name(f"{fields['plugin']}.{fields.get('type', '')}")
    labels = format_labels({label: fields[at] for at, label in _LABELS.items() if fields.get(at)})
    return name[:MAX_NAME_LENGTH], labels[:MAX_NAME_LENGTH]


def read_value_list(document: object, batch: Batch, read_time: TimeReader) -> None:
    if not isinstance(document, dict) or not is_value_list(document):
        raise Refusal("unreadable", "A collectd value list needs 'plugin', 'values' and 'dsnames'.")
    values, sources, types = document["values"], document["dsnames"], document.get("dstypes")
    if not isinstance(types, list) or not len(values) == len(sources) == len(types):
        raise Refusal("unreadable", "collectd's 'values', 'dsnames' and 'dstypes' do not pair up.")
    name, labels = subject(document)
    timestamp = read_time(document.get("time"))
    batch.expect(len(values), len(name) + len(labels))
    for value, source, source_type in zip(values, sources, types, strict=True):
        key = name + ("" if source == "value" else escape_name(f".{source}")) + labels
        # Whether StoreRates has made a counter a rate is not written, but a fraction shows it.
        may_count = source_type in ("counter", "derive") and type(value) is int
        batch.add(lines.sample(value, key, timestamp, "untyped" if may_count else "gauge"))


def read_putvals(data: bytes, batch: Batch, read_time: TimeReader) -> None:
    lines.read_each(data, batch, lambda line: _read_putval(line, batch, read_time))


def _read_putval(line: str, batch: Batch, read_time: TimeReader) -> None:
    words = _WORD.findall(line)
    value_lists = [word.split(":") for word in words[2:] if ":" in word and "=" not in word]
    if not value_lists or words[0] != "PUTVAL":
        raise Refusal("unreadable", f"{show(line)} is not a PUTVAL command with values.")
    name, labels = subject(_identifier(words[1]))
    for time, *values in value_lists:
        timestamp = None if time == "N" else read_time(time)
        batch.expect(len(values), len(name) + len(labels))
        for position, value in enumerate(values):
            key = f"{name}.{position}{labels}" if len(values) > 1 else name + labels
            batch.add(lines.sample(None if value == "U" else value, key, timestamp))


def _identifier(word: str) -> dict[str, str]:
    parts = (_QUOTING.sub(r"\1", word) if word[0] == '"' else word).split("/", 2)
    if len(parts) < 3 or not all(parts):
        raise Refusal("invalid_key", f"{show(word)} is not collectd's host/plugin/type.")
    fields = {"host": parts[0]}
    fields["plugin"], _, fields["plugin_instance"] = parts[1].partition("-")
    fields["type"], _, fields["type_instance"] = parts[2].partition("-")
    return fields
