"""Telegraf's metrics: their series keys, shared with the line protocol, and their JSON."""

from typing import Any

from growcast.formats.checks import Refusal, checked, missing
from growcast.formats.observation import MAX_NAME_LENGTH, Skip
from growcast.formats.payloads.limits import Batch
from growcast.formats.payloads.names import as_text, escape_name, format_labels
from growcast.formats.payloads.scalars import TimeReader, read_number

# Telegraf's line protocol loses a little: it spells these out, drops empty tags and cuts trailing
# backslashes from tags. Keys lose the same, so that they do not depend on the format.
_SPELT_OUT = str.maketrans({"\t": r"\t", "\n": r"\n", "\f": r"\f", "\r": r"\r"})


def _spell(text: str) -> str:
    return text if text.isprintable() else text.translate(_SPELT_OUT)


def key_ends(measurement: str, tags: dict[str, Any]) -> tuple[str, str]:
    """What stands before and after the field in `measurement.field{tag=value,...}`."""
    labels = format_labels(tags)
    if "\\" in labels or "=," in labels or "=}" in labels or "" in tags or not labels.isprintable():
        pairs = ((_spell(k).rstrip("\\"), _spell(as_text(v)).rstrip("\\")) for k, v in tags.items())
        labels = format_labels({name: value for name, value in pairs if name and value})
    # Too long either way; cut so that it is not copied whole for each field.
    return escape_name(_spell(measurement))[:MAX_NAME_LENGTH] + ".", labels[:MAX_NAME_LENGTH]


def escape_field(field: str) -> str:
    return field if field.isidentifier() else escape_name(_spell(field)).replace(".", r"\.")


def is_metric(document: dict[str, Any]) -> bool:
    return isinstance(document.get("fields"), dict) and isinstance(document.get("name"), str)


def is_batch(document: dict[str, Any]) -> bool:
    return len(document) == 1 and isinstance(document.get("metrics"), list)


def subject(metric: dict[str, Any]) -> tuple[str, str]:
    tags = metric.get("tags") or {}
    if not isinstance(tags, dict):
        raise Refusal("invalid_key", "A Telegraf metric's 'tags' must be an object.")
    before, after = key_ends(metric["name"], tags)
    return before[:-1], after


def read_metric(document: object, batch: Batch, read_time: TimeReader) -> None:
    if not isinstance(document, dict) or not is_metric(document):
        raise Refusal("unreadable", "A Telegraf metric needs a 'name' and 'fields'.")
    name, after = subject(document)
    before = name + "."
    timestamp = read_time(document.get("timestamp"))
    batch.expect(len(document["fields"]), len(before) + len(after))
    for field, raw in document["fields"].items():
        if isinstance(raw, (float, int)):
            value = float(raw) if isinstance(raw, bool) else read_number(raw)
            batch.add(checked(value, before + escape_field(field) + after, timestamp))
        elif raw is None:
            batch.add(missing(before + escape_field(field) + after, timestamp))
        else:
            batch.add(Skip("unsupported_kind"))
