"""The metrics of `growcast publish --follow`."""

from enum import Enum


class PublishMetric(Enum):
    pass
