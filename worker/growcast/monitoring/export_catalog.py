"""The metrics of `growcast export`."""

from enum import Enum


class ExportMetric(Enum):
    pass
