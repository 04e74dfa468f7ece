"""What a `Forecaster` returns, made from a bank's results for one observation.

Programs unpack these tuples, so they keep their length.
"""

from collections.abc import Sequence
from typing import NamedTuple

from growcast.model.results import Results


class Point(NamedTuple):
    """A forecast and its interval."""

    timestamp: int
    """Epoch milliseconds."""
    value: float
    lower: float
    upper: float


class LeadPoint(NamedTuple):
    """The forecast for one of the `lead_times`, and its interval."""

    lead: float
    """Seconds."""
    timestamp: int
    """Epoch milliseconds."""
    value: float
    lower: float
    upper: float


class Outcome(NamedTuple):
    """How a value compares with what was forecast for it. At step 1 the floats are NaN."""

    step: int
    expected: float
    lower: float
    upper: float
    anomaly_score: float
    anomaly: bool
    loss: float
    expert_losses: dict[str, float]


def points_of(results: Results) -> list[Point]:
    bands = results.forecast_value, results.forecast_lower, results.forecast_upper
    return list(map(Point, *(column[0].tolist() for column in (results.forecast_time, *bands))))


def lead_points_of(results: Results, leads: Sequence[float], time: int) -> list[LeadPoint]:
    times = [time + round(lead * 1000) for lead in leads]
    bands = results.lead_value, results.lead_lower, results.lead_upper
    return list(map(LeadPoint, leads, times, *(column[0].tolist() for column in bands)))


def outcome_of(results: Results, experts: Sequence[str]) -> Outcome:
    """`experts` are those that forecast the value."""
    return Outcome(
        step=results.step.item(),
        expected=results.expected.item(),
        lower=results.lower.item(),
        upper=results.upper.item(),
        anomaly_score=results.anomaly_score.item(),
        anomaly=results.anomaly.item(),
        loss=results.loss.item(),
        expert_losses=dict(zip(experts, results.expert_losses[0].tolist(), strict=False)),
    )
