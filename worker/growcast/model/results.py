"""What a bank of models hands back: for a batch of observations, and for a scrape."""

from typing import NamedTuple

import numpy as np

from growcast.model.arrays import Flags, Floats, Ints


class Results(NamedTuple):
    """One row an observation, in the batch's order. NaN stands for "does not exist yet"."""

    step: Ints
    expected: Floats
    lower: Floats
    upper: Floats
    anomaly_score: Floats
    anomaly: Flags
    disturbance: Floats
    span: Floats
    age: Floats
    """The last errors over their usual hourly peak, the range of the values before this one, and
    the milliseconds that those span, gaps left out. Only the default model gives them, and they
    are otherwise 0."""
    incident_kind: Ints
    """With the next three, the fields of `Incidents` after this row."""
    incident_since: Ints
    usual: Floats
    evidence: Ints
    worst: Floats
    """The open incident's value that was furthest from usual, or `usual` if none is known."""
    muted_score: Floats
    """What that would have scored, if the trouble came in a maintenance window; or else 0. By the
    window's end the forecasts have followed it, so its scores no longer show its size."""
    incident_opened: Flags
    resolution: Ints
    """Why an incident ended at this row, as an index into `RESOLUTIONS`. Another may open in it."""
    resolved_kind: Ints
    resolved_since: Ints
    loss: Floats
    """The ensemble's loss in this round."""
    regret: Floats
    regret_bound: Floats
    forecast_time: Ints
    """Shape (rows, horizon), as are the next three."""
    forecast_value: Floats
    forecast_lower: Floats
    forecast_upper: Floats
    lead_time: Ints
    """Shape (rows, lead times), as are the next three."""
    lead_value: Floats
    lead_lower: Floats
    lead_upper: Floats
    reaches_limit: Floats
    """Epoch milliseconds, or NaN for never. It has one column with a limit, and none without."""
    expert_count: Ints
    """How many experts stand behind the forecast."""
    weights: Floats
    """Shape (rows, most experts); the first `expert_count` of a row are set."""
    expert_losses: Floats
    """Same shape: this round's losses of the experts named in the series' previous row.

    On the scale of `loss`, so that their difference is the round's regret.
    """


def blank_results(rows: int, horizon: int, experts: int) -> Results:
    """Room for a kernel to fill. Only those that a kernel may leave out start at 0."""
    unset = np.empty((rows, 0))
    return Results(
        step=np.empty(rows, np.int64),
        expected=np.empty(rows),
        lower=np.empty(rows),
        upper=np.empty(rows),
        anomaly_score=np.empty(rows),
        anomaly=np.empty(rows, np.bool_),
        disturbance=np.zeros(rows),
        span=np.zeros(rows),
        age=np.zeros(rows),
        incident_kind=np.empty(rows, np.int64),
        incident_since=np.empty(rows, np.int64),
        usual=np.empty(rows),
        evidence=np.empty(rows, np.int64),
        worst=np.empty(rows),
        muted_score=np.zeros(rows),
        incident_opened=np.empty(rows, np.bool_),
        resolution=np.empty(rows, np.int64),
        resolved_kind=np.empty(rows, np.int64),
        resolved_since=np.empty(rows, np.int64),
        loss=np.empty(rows),
        regret=np.empty(rows),
        regret_bound=np.empty(rows),
        forecast_time=np.empty((rows, horizon), np.int64),
        forecast_value=np.empty((rows, horizon)),
        forecast_lower=np.empty((rows, horizon)),
        forecast_upper=np.empty((rows, horizon)),
        lead_time=np.empty((rows, 0), np.int64),
        lead_value=unset,
        lead_lower=unset,
        lead_upper=unset,
        reaches_limit=unset,
        expert_count=np.empty(rows, np.int64),
        weights=np.zeros((rows, experts)),
        expert_losses=np.zeros((rows, experts)),
    )


class LeadSummary(NamedTuple):
    """The present state of one series' lead times, in their order, and of its limit."""

    value: Floats
    lower: Floats
    upper: Floats
    scored: Floats
    """How many forecasts have been held against their value. The next two are totals over those."""
    error_total: Floats
    missed: Floats
    reaches_limit: float


class Summary(NamedTuple):
    """The present state of some series, one row each. Totals never fall."""

    step: Floats
    value: Floats
    expected: Floats
    lower: Floats
    upper: Floats
    forecast: Floats
    anomaly_score: Floats
    anomalies_total: Floats
    loss_total: Floats
    error_total: Floats
    """The sum of |expected - value|, in the series' units."""
    last_value_error_total: Floats
    """The same sum for the last-value forecast."""
    clipped_total: Floats
    """Rounds in which a loss was cut to 1, which voids the paper preset's guarantee."""
    regret: Floats
    regret_bound: Floats
    expert_count: Floats
