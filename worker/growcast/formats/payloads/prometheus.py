"""The JSON of prometheus-kafka-adapter: one sample, with its value in a string."""

from math import isnan
from typing import Any

from growcast.formats.checks import Refusal, checked, missing
from growcast.formats.payloads.limits import Batch
from growcast.formats.payloads.names import escape_name, format_labels
from growcast.formats.payloads.scalars import TimeReader, read_number


def is_sample(document: dict[str, Any]) -> bool:
    return (
        isinstance(document.get("labels"), dict)
        and isinstance(document.get("name", document["labels"].get("__name__")), str)
        and "value" in document
    )


def subject(sample: dict[str, Any]) -> tuple[str, str]:
    labels = dict(sample["labels"])
    name = sample.get("name", labels.pop("__name__", ""))
    if "" in labels.values():  # To Prometheus, an empty label is no label.
        labels = {label: text for label, text in labels.items() if text != ""}
    return escape_name(name), format_labels(labels)


def read_sample(document: object, batch: Batch, read_time: TimeReader) -> None:
    if not isinstance(document, dict) or not is_sample(document):
        raise Refusal("unreadable", "A Prometheus sample needs a 'name', 'labels' and a 'value'.")
    value = read_number(document["value"])
    key = "".join(subject(document))
    if not key:
        raise Refusal("invalid_key", "The Prometheus sample has neither a name nor labels.")
    timestamp = read_time(document.get("timestamp"))
    batch.add(missing(key, timestamp) if isnan(value) else checked(value, key, timestamp))
