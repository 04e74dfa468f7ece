"""An incident's life, for every model.

Trouble begins when a score passes 1. It is *pending* until it has lasted `min_duration`, and then
*open*. It ends as recovered after some calm values, or as accepted after `accept_after`. In a
maintenance window it stays pending, and its time does not count.
"""

from typing import NamedTuple

from growcast.model.arrays import Floats
from growcast.model.compiled import compiled, inner
from growcast.model.config import ModelConfig
from growcast.model.default.numerics import HUGE, LARGEST_WHOLE
from growcast.model.default.time.calendar import HOUR, SECOND
from growcast.model.detector_constants import (
    ACCEPT_AFTER,
    ACCEPT_STEPS,
    CALM_STEPS,
    ESCALATION,
    MAX_SCORE,
    RUN,
)
from growcast.model.incidents import (
    ACCEPTED,
    HIGH,
    LOW,
    NO_INCIDENT,
    NOISY,
    RECOVERED,
    UNRESOLVED,
)
from growcast.model.results import Results
from growcast.model.structs import struct_type


class Incident:
    """It starts with the fields of `Incidents`. Times are epoch milliseconds."""

    kind: float
    since: float
    usual: float
    evidence: float

    pending: float
    """The kind of trouble that has yet to last long enough."""
    delay: float
    """From `since` until it opened or last got worse, from when `accept_after` counts."""
    worst: float
    worst_value: float
    """Its largest deviation, and the value that had it. A deviation of `HUGE` is not known."""
    calm: float
    """Normal values, less those that were not."""
    hold: float
    """The calm that it takes to end trouble which has come back before."""
    opposite: float
    """Values in a row that were far off on the other side. `crossings` counts the runs of them."""
    crossings: float
    seen: float
    """When trouble was last seen, and `seen_kind` its kind. Both outlast a recovery."""
    seen_kind: float
    unit: float
    """The least deviation that has scored 1 in this trouble."""
    muted: float
    """1 if it has been in a maintenance window."""
    ordered: float
    """The kind that a person has accepted, until the model has taken note of it."""


INCIDENT = struct_type(Incident)


class Policy(NamedTuple):
    """The settings that decide which trouble is an incident, as a kernel takes them."""

    sensitivity: float
    side: int
    """The only kind that opens an incident, or `NO_INCIDENT` for any."""
    min_deviation: float
    min_relative_deviation: float
    min_duration: float
    accept_after: float
    """Both in milliseconds. The last is 0 for the default."""
    muted: bool
    """Whether the value is in a maintenance window."""


class Finding(NamedTuple):
    """What one value says."""

    score: float
    kind: int
    evidence: int
    """The trouble that the score is for, and the test that gave it."""
    usual: float
    value: float
    persists: bool
    """Whether it still shows the trouble that is under way."""
    far: int
    """`HIGH` or `LOW` if it is so far off that noise cannot explain it, or else `NO_INCIDENT`."""


class Turn(NamedTuple):
    """What one value does to an incident."""

    resolution: int
    began: bool
    """Whether other trouble is under way than before, be it open or pending."""
    opened: bool
    flagged: bool
    """Whether it opened, or got far worse."""


def policy_of(config: ModelConfig) -> Policy:
    return Policy(
        sensitivity=float(config.sensitivity),
        side={"both": NO_INCIDENT, "high": HIGH, "low": LOW}[config.direction],
        min_deviation=float(config.min_deviation),
        min_relative_deviation=float(config.min_relative_deviation),
        min_duration=float(SECOND * config.min_duration),
        accept_after=float(SECOND * (config.accept_after or 0)),
        muted=False,
    )


@inner
def at_value(policy: Policy, muted: bool) -> Policy:
    return Policy(*policy[:-1], muted)


@inner
def unfiltered(accept_after: float) -> Policy:
    """The policy under which all trouble is an incident."""
    return Policy(1.0, NO_INCIDENT, 0.0, 0.0, 0.0, accept_after, False)


@inner
def matters(policy: Policy, kind: float, deviation: float, usual: float) -> bool:
    """Whether trouble is on the side, and of the size, that the user asked to hear of."""
    least = max(policy.min_deviation, policy.min_relative_deviation * abs(usual))
    return (policy.side == NO_INCIDENT or policy.side == kind) and abs(deviation) >= least


@inner
def patience(policy: Policy, step: float) -> float:
    """How many milliseconds a change must last to be the new normal."""
    return policy.accept_after or max(ACCEPT_AFTER, ACCEPT_STEPS * step)


@inner
def trouble_of(incident: Incident) -> int:
    """The kind that is under way, be it open or pending."""
    return int(incident.kind or incident.pending)


@inner
def open_for(incident: Incident, time: float) -> float:
    """Since it opened or last got worse."""
    return time - incident.since - incident.delay


@inner
def advance(incident: Incident, policy: Policy, found: Finding, time: float, step: float) -> Turn:
    """Take an incident one value on."""
    turn = _advance(incident, policy, found, time, step)
    if trouble_of(incident) and found.score * policy.sensitivity > 1:
        unit = min(abs(found.value - found.usual) / found.score, HUGE)
        incident.unit = min(incident.unit or unit, unit)
    if not policy.muted:
        return turn
    incident.muted = 1.0
    if incident.kind and not turn.opened:
        pause(incident, time, step)
    elif trouble_of(incident):
        _defer(incident)
    return Turn(turn.resolution, turn.began, False, False)


@inner
def pause(incident: Incident, time: float, step: float) -> None:
    """Leave a step out of the time after which it is accepted."""
    incident.delay = min(incident.delay + step, time - incident.since)


@inner
def _defer(incident: Incident) -> None:
    """Let it begin anew at its next value, if that still shows it."""
    incident.pending, incident.kind = trouble_of(incident), NO_INCIDENT
    incident.since, incident.worst, incident.delay = LARGEST_WHOLE, 0.0, 0.0


@compiled
def interrupt(cells: Floats, accept: bool) -> bool:
    """Between two values, accept or else defer the trouble. Return whether there is any."""
    incident: Incident = cells.view(INCIDENT)[0]
    kind = trouble_of(incident)
    if kind and accept:
        end(incident, ACCEPTED)
        incident.ordered = kind
    elif kind:
        _defer(incident)
    return kind != NO_INCIDENT


@inner
def _advance(incident: Incident, policy: Policy, found: Finding, time: float, step: float) -> Turn:
    kind, was_open = trouble_of(incident), incident.kind != NO_INCIDENT
    score, deviation = found.score * policy.sensitivity, found.value - found.usual
    score *= matters(policy, found.kind, deviation, found.usual)
    enough_calm = min(max(HOUR / step, 2.0), CALM_STEPS)
    incident.usual = found.usual
    if kind == NO_INCIDENT:
        if score <= 1:
            return Turn(UNRESOLVED, False, False, False)
        incident.hold = _hold(incident, found.kind, time, step, enough_calm)
        incident.crossings, incident.since = 0.0, time
        _begin(incident, found.kind, found, time)
        opened = _open_if_due(incident, policy, time)
        return Turn(UNRESOLVED, True, opened, opened)

    incident.since = min(incident.since, time)
    # Half the least deviation keeps an incident open, so that one near that size does not flap.
    persists = found.persists and matters(policy, kind, 2 * deviation, found.usual)
    crossed = found.far != NO_INCIDENT and kind == HIGH + LOW - found.far
    crossed = crossed and matters(policy, found.far, deviation, found.usual)
    incident.crossings += crossed and not incident.opposite
    incident.opposite = incident.opposite + 1 if crossed else 0.0
    if persists or crossed:
        incident.seen = time
        incident.calm = (
            max(incident.calm - 1, 0.0) if found.far == NO_INCIDENT or not was_open else 0.0
        )
    else:
        incident.calm += 1

    settled = open_for(incident, time) > RUN * step
    size = min(abs(deviation), HUGE)
    worse = settled and score > 1 and found.far == found.kind and size > ESCALATION * incident.worst
    if size > incident.worst:
        incident.worst, incident.worst_value = size, found.value
    if incident.opposite >= RUN or (worse and found.kind != kind):
        turned = NOISY if incident.crossings > 1 and not worse else found.far
        _begin(incident, turned, found, time)
        if was_open:
            incident.kind, incident.pending, incident.since = turned, NO_INCIDENT, time
        opened = was_open or _open_if_due(incident, policy, time)
        return Turn(RECOVERED if was_open else UNRESOLVED, True, opened, opened)
    if incident.calm >= max(enough_calm, incident.hold):
        return end(incident, RECOVERED)
    if not was_open:
        opened = persists and not incident.calm and _open_if_due(incident, policy, time)
        return Turn(UNRESOLVED, False, opened, opened)
    if worse:
        incident.delay = time - incident.since
    elif persists and open_for(incident, time) >= patience(policy, step):
        return end(incident, ACCEPTED)
    return Turn(UNRESOLVED, False, False, worse)


@inner
def end(incident: Incident, resolution: int) -> Turn:
    was_open = incident.kind != NO_INCIDENT
    incident.seen_kind = trouble_of(incident) if resolution == RECOVERED else NO_INCIDENT
    incident.kind = incident.pending = NO_INCIDENT
    incident.since = incident.evidence = 0.0
    return Turn(resolution if was_open else UNRESOLVED, False, False, False)


@inner
def _hold(incident: Incident, kind: int, time: float, step: float, calm: float) -> float:
    """Trouble that is soon back will be back again. The same kind takes twice that pause to end."""
    pause = (time - incident.seen) / step
    if not (incident.seen_kind and pause > 0):
        return 0.0
    again = kind == incident.seen_kind and pause <= max(2 * calm, HOUR / step)
    return max(again * 2 * pause, (pause <= 2 * CALM_STEPS) * CALM_STEPS)


@inner
def _begin(incident: Incident, kind: int, found: Finding, time: float) -> None:
    incident.pending, incident.evidence, incident.seen = kind, found.evidence, time
    incident.worst, incident.worst_value = min(abs(found.value - found.usual), HUGE), found.value
    incident.calm = incident.opposite = incident.delay = incident.unit = incident.muted = 0.0


@inner
def _open_if_due(incident: Incident, policy: Policy, time: float) -> bool:
    if time - incident.since < policy.min_duration:
        return False
    incident.kind, incident.pending = incident.pending, NO_INCIDENT
    incident.delay = time - incident.since
    return True


@inner
def begin_round(incident: Incident, results: Results, at: int) -> None:
    """Note the incident that this round may resolve."""
    results.anomaly[at] = results.incident_opened[at] = False
    results.resolution[at] = UNRESOLVED
    results.resolved_kind[at], results.resolved_since[at] = incident.kind, incident.since


@inner
def report(turn: Turn, results: Results, at: int) -> None:
    results.resolution[at] = results.resolution[at] or turn.resolution
    results.incident_opened[at], results.anomaly[at] = turn.opened, turn.flagged


@inner
def end_round(incident: Incident, results: Results, at: int) -> None:
    if results.resolution[at] == UNRESOLVED:
        results.resolved_kind[at] = results.resolved_since[at] = 0
    is_open = incident.kind != NO_INCIDENT
    results.incident_kind[at], results.usual[at] = incident.kind, incident.usual
    results.incident_since[at] = incident.since * is_open
    results.evidence[at] = incident.evidence * is_open
    known = is_open and incident.worst < HUGE
    results.worst[at] = incident.worst_value if known else incident.usual
    if known and incident.muted and incident.unit:
        results.muted_score[at] = min(incident.worst / incident.unit, MAX_SCORE)
