"""The observations of metrics whose type is declared, as in OpenTelemetry and Vector."""

from typing import NamedTuple

from growcast.formats.checks import checked, missing, show
from growcast.formats.observation import Item, Rejection


class PointHeader(NamedTuple):
    """All of a data point but its value. Times are epoch nanoseconds, or 0 if not given."""

    name: str
    labels: str
    start: int
    end: int
    identity: str = ""

    def gauge(self, value: float, part: str = "") -> Item:
        key = self.name + part + self.labels
        return checked(value, key, _millis(self.end), "gauge", None, None, self.identity)

    def missing(self, part: str = "") -> Item:
        return missing(self.name + part + self.labels, _millis(self.end), self.identity)

    def change(self, value: float) -> Item:
        """By how much a level has changed since the start."""
        if not 0 < self.start <= self.end:
            return self.gauge(value)
        key, start, end = self.name + self.labels, _millis(self.start), _millis(self.end)
        return checked(value, key, end, "gauge", start, value, self.identity)

    def counter(self, value: float, delta: bool, part: str = "") -> Item:
        """`value` is a running total, or for a delta the increase since the start."""
        key, start, end = self.name + part + self.labels, _millis(self.start), _millis(self.end)
        if not delta:
            return checked(value, key, end, "counter", start, None, self.identity)
        if not 0 < self.start <= self.end:
            detail = f"The delta {show(key)} needs a start time before its time."
            return Rejection("invalid_timestamp", detail)
        rate = value / ((self.end - self.start) / 1e9) if self.start < self.end else 0.0
        return checked(rate, key, end, "delta", start, value, self.identity)

    def histogram(self, count: float, total: float | None, delta: bool) -> list[Item]:
        """The rate of its events, and their mean if it has a sum."""
        rate = self.counter(count, delta, ":rate")
        if total is None or isinstance(rate, Rejection):
            return [rate]
        key, start, end = f"{self.name}:mean{self.labels}", _millis(self.start), _millis(self.end)
        if not delta:
            return [rate, checked(total, key, end, "sum", start, count, self.identity)]
        if not count:
            return [rate, self.missing(":mean")]
        return [rate, checked(total / count, key, end, "gauge", None, count, self.identity)]


def _millis(nanos: int) -> int | None:
    return nanos // 1_000_000 if nanos else None
