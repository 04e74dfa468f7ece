"""An incident's life, for every model: it opens, lasts, and recovers or is accepted."""

from typing import NamedTuple

from growcast.model.compiled import inner
from growcast.model.config import ModelConfig
from growcast.model.incidents import HIGH, LOW, NO_INCIDENT, UNRESOLVED
from growcast.model.results import Results

ACCEPT_AFTER = 6 * 3_600_000.0
ACCEPT_STEPS = 12


class Incident:
    """In a row, these follow the fields of `Summary`."""

    kind: float
    since: float
    usual: float


class Policy(NamedTuple):
    """The settings that decide which trouble is an incident, as a kernel takes them."""

    sensitivity: float
    side: int
    """The only kind that opens an incident, or `NO_INCIDENT` for any."""
    min_deviation: float
    min_relative_deviation: float
    accept_after: float
    """Milliseconds, or 0 for the default."""


def policy_of(config: ModelConfig) -> Policy:
    return Policy(
        sensitivity=float(config.sensitivity),
        side={"both": NO_INCIDENT, "high": HIGH, "low": LOW}[config.direction],
        min_deviation=float(config.min_deviation),
        min_relative_deviation=float(config.min_relative_deviation),
        accept_after=1000.0 * (config.accept_after or 0),
    )


@inner
def matters(policy: Policy, kind: int, deviation: float, usual: float) -> bool:
    """Whether trouble is on the side, and of the size, that the user asked to hear of."""
    least = max(policy.min_deviation, policy.min_relative_deviation * abs(usual))
    return (policy.side == NO_INCIDENT or policy.side == kind) and abs(deviation) >= least


@inner
def patience(policy: Policy, step: float) -> float:
    """How many milliseconds a change must last to be the new normal."""
    return policy.accept_after or max(ACCEPT_AFTER, ACCEPT_STEPS * step)


@inner
def begin_round(results: Results, at: int) -> None:
    results.anomaly[at] = results.incident_opened[at] = False
    results.resolution[at], results.resolved_kind[at] = UNRESOLVED, NO_INCIDENT
    results.resolved_since[at] = 0


@inner
def open_incident(incident: Incident, kind: int, time: float, results: Results, at: int) -> None:
    incident.kind, incident.since = kind, time
    results.anomaly[at] = results.incident_opened[at] = True


@inner
def resolve(incident: Incident, resolution: int, results: Results, at: int) -> None:
    """End the incident, if one is open."""
    if incident.kind != NO_INCIDENT:
        results.resolution[at] = resolution
        results.resolved_kind[at], results.resolved_since[at] = incident.kind, incident.since
        incident.kind, incident.since = NO_INCIDENT, 0.0


@inner
def end_round(incident: Incident, results: Results, at: int) -> None:
    results.incident_kind[at], results.incident_since[at] = incident.kind, incident.since
    results.usual[at] = incident.usual
