"""A source's labels, beside ours on a metric or an alert."""

import re
from collections.abc import Mapping

_RESERVED = {"alertname", "alertstate", "severity", "le", "quantile", "pod"}
"""Prometheus' and the alerts'. The alerts drop `pod`, as it names the worker in Kubernetes.

Prometheus itself renames a label that its target has too, such as `job` and `instance`.
"""
_MOST_LABELS = 24
"""Stores such as Mimir refuse a sample with over 30, and the target adds some."""


def join_labels(ours: Mapping[str, str], source: Mapping[str, str]) -> dict[str, str]:
    """The source's get names that Prometheus takes, and that pass for none of ours.

    >>> join_labels({"kind": "low"}, {"kind": "disk", "host.name": "a"})
    {'kind': 'low', 'exported_kind': 'disk', 'host_name': 'a'}
    """
    labels = dict(ours)
    # Names that need no change go first, and so keep themselves.
    for given in sorted(source, key=lambda name: (_valid(name) != name, name))[:_MOST_LABELS]:
        name = _valid(given)
        while name in labels or name in _RESERVED or name.startswith("__") or name[0].isdigit():
            name = f"exported_{name}"
        labels[name] = source[given]
    return labels


def _valid(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9_]", "_", name)
