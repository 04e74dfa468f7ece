"""An incident: the part of a series' trouble that the user's settings let through."""

from growcast.model.compiled import inner
from growcast.model.default.detect.course import (
    BEGAN,
    ENDED,
    LINGERING,
    WORSENED,
    Course,
    Evidence,
    follow,
)
from growcast.model.default.time.clock import Clock
from growcast.model.incidents import ACCEPTED, NO_INCIDENT, RECOVERED
from growcast.model.lifecycle import Incident, Policy, matters, open_incident, patience, resolve
from growcast.model.results import Results


@inner
def has_lasted(course: Course, policy: Policy, clock: Clock) -> bool:
    """Whether trouble has gone on for long enough to be the new normal."""
    due = clock.time - course.start >= patience(policy, clock.step)
    return course.kind != NO_INCIDENT and due and not course.calm


@inner
def as_reported(
    evidence: Evidence, course: Course, policy: Policy, value: float, usual: float
) -> Evidence:
    opens = matters(policy, evidence.kind, value - usual, usual)
    lasts = matters(policy, int(course.kind), (value - usual) / LINGERING, usual)
    return Evidence(
        evidence.score * policy.sensitivity * opens,
        evidence.kind,
        evidence.side * lasts,
        evidence.noisy and lasts,
        evidence.flat and lasts,
    )


@inner
def report(
    incident: Incident,
    course: Course,
    evidence: Evidence,
    accepted: bool,
    clock: Clock,
    results: Results,
    at: int,
) -> None:
    """An incident's life: it opens, may get worse, and recovers or is accepted."""
    turn = follow(course, evidence, clock.time)
    if accepted:
        course.kind = NO_INCIDENT
        resolve(incident, ACCEPTED, results, at)
    elif turn in (BEGAN, ENDED):
        resolve(incident, RECOVERED, results, at)
        if turn == BEGAN:
            open_incident(incident, int(course.kind), clock.start + clock.time, results, at)
    elif turn == WORSENED:
        results.anomaly[at] = True
