"""The labels of a series' results. They are the user's own, so that a band joins on them."""

import hashlib
import re

from growcast.formats.labels import labels_of, split_labels
from growcast.formats.payloads.names import escape_name, format_labels

LEAD = "lead"
_ID = "growcast_id"
_OURS = frozenset({"metric", "topic", LEAD, _ID})


def exported_labels(series: str) -> dict[str, str]:
    """Where they do not spell the name exactly, its digest keeps the series apart from any other.

    That needs no memory of other series, so all exporters agree on it, at all times.

    >>> exported_labels("prom/load{job=node}")
    {'metric': 'load', 'topic': 'prom', 'job': 'node'}
    >>> list(exported_labels("otlp/lag{host.name=a,topic=orders}"))
    ['metric', 'topic', 'exported_topic', 'host_name', 'growcast_id']
    """
    topic, _, key = series.partition("/")
    metric = re.sub(r"\\([\\{])", r"\1", split_labels(key, lambda _: False)[0]) or topic
    own = labels_of(key)
    kept = {name: value for name, value in own.items() if _is_free(name)}
    labels = {"metric": metric, "topic": topic} | kept
    for given in sorted(own.keys() - kept.keys(), key=lambda name: (name not in _OURS, name)):
        name = re.sub(r"[^A-Za-z0-9_]", "_", given)
        while name in labels or not _is_free(name):
            name = f"exported_{name}"
        labels[name] = own[given]
    if key != escape_name(metric) + format_labels(kept):
        labels[_ID] = hashlib.blake2b(series.encode(), digest_size=8).hexdigest()
    return {name: value for name, value in labels.items() if value}


def _is_free(name: str) -> bool:
    return name.isascii() and name.isidentifier() and not (name in _OURS or name.startswith("__"))
