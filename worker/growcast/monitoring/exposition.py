"""Prometheus' text format, for the metrics that are made at scrape time.

prometheus-client takes several times as long over 25,000 samples, all of it holding the
interpreter's lock, and so holding up the loop.
"""

from collections.abc import Iterable, Mapping

from growcast.monitoring.catalog import Definition

_ESCAPES = str.maketrans({"\\": r"\\", '"': r"\"", "\n": r"\n"})


def label_text(labels: Mapping[str, str]) -> str:
    return ",".join(f'{name}="{value.translate(_ESCAPES)}"' for name, value in labels.items())


def family(metric: Definition, samples: Iterable[tuple[str, float]]) -> str:
    """A sample that is NaN does not exist yet, and is left out."""
    name = metric.name
    lines = [
        f"{name}{{{labels}}} {value!r}\n" if labels else f"{name} {value!r}\n"
        for labels, value in samples
        if value == value
    ]
    return f"# HELP {name} {metric.help}\n# TYPE {name} {metric.kind}\n{''.join(lines)}"
