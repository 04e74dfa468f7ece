"""What a decoder finds in a record or a row."""

from typing import Literal

import msgspec

Reason = Literal[
    "unreadable",
    "invalid_utf8",
    "invalid_key",
    "invalid_value",
    "invalid_timestamp",
    "not_finite",
    "too_large",
    "too_deep",
    "too_many_items",
    "name_too_long",
    "late",
    "repeated_timestamp",
    "future_timestamp",
    "out_of_domain",
    "max_series",
    "max_experts",
]
"""Why something is refused: the `reason` of dead letters and of `growcast_rejected_total`."""

SkipReason = Literal[
    "tombstone",
    "missing_value",
    "unsupported_kind",
    "dropped",
    "first_sample",
    "short_interval",
    "doubtful_fall",
]
"""Why something that is not wrong yields no forecast."""

Kind = Literal["untyped", "gauge", "counter", "delta", "sum"]
"""What the source declares a value to be.

A `counter` is a running total. A `delta` is a rate a second since `start`. A `sum` is the running
total of a histogram's values, and is forecast as their mean.
"""

MAX_NAME_LENGTH = 4096
"""The most characters in a key."""


class Observation(msgspec.Struct, gc=False, omit_defaults=True):
    value: float
    """Finite."""
    key: str | None = None
    timestamp: int | None = None
    """Epoch milliseconds."""
    kind: Kind = "untyped"
    start: int | None = None
    """When a counter began to count, or a delta's interval began, in epoch milliseconds."""
    count: float | None = None
    """The number of events in a `sum` or a `delta`.

    A `gauge` has it if it covers one interval: with a `start` it is a sum, and otherwise a mean.
    """
    identity: str = ""
    """What the payload says it measures beyond `key`. See `pipeline/identity.py`."""
    forecasts: dict[str, float] | None = None
    """The sender's own, of the series' next value. All are finite."""


class Blank(msgspec.Struct, gc=False, array_like=True, tag=True):
    """A sample with no number in it, which still shows that its series is alive."""

    key: str | None = None
    timestamp: int | None = None
    identity: str = ""


class Rejection(msgspec.Struct, gc=False):
    reason: Reason
    detail: str
    """One short sentence for a person."""
    blank: Blank | None = None


class Skip(msgspec.Struct, gc=False):
    reason: SkipReason
    blank: Blank | None = None


Item = Observation | Rejection | Skip
