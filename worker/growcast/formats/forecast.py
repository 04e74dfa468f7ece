"""The forecast record. Times are epoch milliseconds; None is a number that does not exist yet."""

from collections.abc import Sequence

import msgspec

SCHEMA = 1


class ForecastPoint(msgspec.Struct, gc=False):
    timestamp: int
    value: float | None
    lower: float | None
    upper: float | None


class LeadPoint(msgspec.Struct, gc=False):
    lead: float
    """Seconds."""
    timestamp: int
    value: float | None
    lower: float | None
    upper: float | None


class Incident(msgspec.Struct, frozen=True, gc=False):
    """An open incident."""

    since: int
    """Its start, in epoch milliseconds."""
    kind: str
    """`high`, `low`, `noisy` or `flat`."""
    usual: float
    """The value that would be normal now."""


class ForecastRecord(msgspec.Struct, gc=False):
    schema: int
    series: str
    timestamp: int
    value: float
    step: int
    expected: float | None
    lower: float | None
    upper: float | None
    anomaly_score: float | None
    anomaly: bool
    forecast: Sequence[ForecastPoint]
    experts: Sequence[str]
    weights: Sequence[float]
    loss: float | None
    regret: float | None
    regret_bound: float | None
    incident: Incident | None = None
    ahead: Sequence[LeadPoint] | msgspec.UnsetType = msgspec.UNSET
    """Only with `lead_times`. What is unset is left out of the JSON."""
    reaches_limit: int | msgspec.UnsetType | None = msgspec.UNSET
    """Only with `limit`, as is the next."""
    limit: float | msgspec.UnsetType = msgspec.UNSET
    muted: bool | msgspec.UnsetType = msgspec.UNSET
    """Only in a maintenance window, and then true."""


encode_forecast = msgspec.json.Encoder().encode
"""Writes NaN as null."""

decode_forecast = msgspec.json.Decoder(ForecastRecord).decode
