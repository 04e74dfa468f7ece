"""How to read a record's bytes."""

from dataclasses import dataclass
from typing import Literal

from growcast.formats.timestamps import TimestampUnit

Format = Literal[
    "auto",
    "json",
    "influx",
    "telegraf-json",
    "prometheus",
    "otlp",
    "otlp-json",
    "collectd",
    "graphite",
    "vector",
    "metricbeat",
    "java-double",
    "java-float",
    "java-long",
    "java-integer",
    "java-short",
]


@dataclass(frozen=True)
class PayloadOptions:
    format: Format = "auto"
    key_path: str | None = None
    time_path: str | None = None
    value_path: str | None = None
    timestamp_unit: TimestampUnit | None = None
    """The unit of epoch numbers. Without it, their size tells."""

    @property
    def has_paths(self) -> bool:
        return bool(self.key_path or self.time_path or self.value_path)
