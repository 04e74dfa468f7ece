"""What OpenTelemetry's gauges and sums mean, in either encoding.

A key is `name{point attributes}{resource attributes}#digest`. The digest stands for the scope's
name and for the resource attributes that are too wordy to show.
"""

import hashlib
from typing import Any, Literal

from growcast.formats.checks import checked, show
from growcast.formats.observation import MAX_NAME_LENGTH, Item, Rejection, Skip
from growcast.formats.payloads.limits import Batch
from growcast.formats.payloads.names import as_text, escape_name, format_labels

Attributes = dict[str, Any]
Meaning = Literal["level", "running_total", "increment"]

DELTA = 1
_NO_RECORDED_VALUE = 1
_WORDY = ("telemetry.", "os.", "process.command", "process.runtime.")
_LONGEST_SHOWN = 128


def meaning(monotonic_sum: bool, delta: bool) -> Meaning:
    if not monotonic_sum:
        return "level"
    return "increment" if delta else "running_total"


def skip_points(count: int, batch: Batch) -> None:
    batch.expect(count)
    batch.items.extend([Skip("unsupported_kind")] * count)


class Resource:
    def __init__(self, attributes: Attributes) -> None:
        shown: Attributes = {}
        hidden: Attributes = {}
        for name, value in attributes.items():
            text = as_text(value)
            (hidden if name.startswith(_WORDY) or len(text) > _LONGEST_SHOWN else shown)[name] = (
                text
            )
        self._shown = format_labels(shown)[:MAX_NAME_LENGTH]
        self._hidden = _digest(format_labels(hidden)) if hidden else ""

    def suffix(self, scope: str) -> str:
        """The end of the keys of this resource's metrics from one instrumentation scope."""
        if not scope and not self._hidden:
            return self._shown
        return f"{self._shown or '{}'}#{_digest(f'{self._hidden}/{scope}')}"


class Metric:
    """Turns one metric's data points into items."""

    def __init__(self, name: str, suffix: str, meaning: Meaning, count: int, batch: Batch) -> None:
        self._name = escape_name(name)[: MAX_NAME_LENGTH + 1]
        self._suffix = suffix
        self._meaning = meaning
        batch.expect(count, len(self._name) + len(suffix))

    def item(
        self, attributes: Attributes, value: float | None, start: int, end: int, flags: int
    ) -> Item:
        """`start` and `end` are epoch nanoseconds, or 0 if not given."""
        if value is None or flags & _NO_RECORDED_VALUE:
            return Skip("missing_value")
        if not self._name:
            return Rejection("invalid_key", "The OTLP metric has no name.")
        labels = format_labels(attributes) or ("{}" if self._suffix else "")
        key = self._name + labels + self._suffix
        if self._meaning == "increment":
            if not 0 < start < end:
                detail = f"The delta sum {show(key)} needs a start time before its time."
                return Rejection("invalid_timestamp", detail)
            value /= (end - start) / 1e9
        timestamp = end // 1_000_000 if end else None
        return checked(
            value, key, timestamp, "counter" if self._meaning == "running_total" else "untyped"
        )


def _digest(text: str) -> str:
    return hashlib.blake2s(text.encode(errors="surrogatepass"), digest_size=6).hexdigest()
