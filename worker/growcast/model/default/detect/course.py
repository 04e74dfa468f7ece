"""The course of a stretch of trouble: it begins, may turn or get worse, and ends."""

from typing import NamedTuple

from growcast.model.compiled import inner
from growcast.model.incidents import FLAT, HIGH, LOW, NO_INCIDENT, NOISY

UNCHANGED, BEGAN, WORSENED, ENDED = range(4)
"""What a step does to it. One may begin in place of another."""

CALM_STEPS = 10
"""So many normal values are a recovery. Fewer would cut a flapping fault into pieces."""
LINGERING = 0.6
"""Trouble goes on at this part of the score that it takes to begin."""
_TURN_STEPS = 3
_ESCALATION = 8.0
"""A score of so many times the highest so far is a worse turn."""


class Course:
    kind: float
    start: float
    """The clock's time at its start, or at its last worse turn."""
    steps: float
    highest: float
    """The highest score."""
    calm: float
    """Normal values since it was last seen."""
    off: float
    """1 if the last value was not normal."""
    contrary: float
    """High scores in a row on the other side; `swings` counts the runs of them."""
    swings: float


class Evidence(NamedTuple):
    """What one value says."""

    score: float
    kind: int
    """The kind of trouble that the score is for."""
    side: int
    """`HIGH` or `LOW` while the value is clearly off normal, if less so than a score of 1 takes."""
    noisy: bool
    flat: bool
    """Likewise."""


@inner
def follow(course: Course, evidence: Evidence, time: float) -> int:
    score, kind = evidence.score, evidence.kind
    if course.kind == NO_INCIDENT:
        return _begin(course, kind, score, time) if score > 1 else UNCHANGED

    course.steps += 1
    course.start = min(course.start, time)
    sided = kind in (HIGH, LOW)
    contrary = score > 1 and sided and course.kind == HIGH + LOW - kind
    course.swings += contrary and not course.contrary
    course.contrary = course.contrary + 1 if contrary else 0.0
    if course.contrary >= _TURN_STEPS:
        return _begin(course, NOISY if course.swings > 1 else kind, score, time)
    if sided and course.steps > _TURN_STEPS and score > _ESCALATION * course.highest:
        turn = WORSENED if kind == course.kind else BEGAN
        _begin(course, kind, score, time)
        return turn
    course.highest = max(course.highest, score)
    off = score > 1 or _goes_on(course, evidence)
    # Noise alone puts a value off now and then, but seldom two running.
    if score > 1 or (off and (course.off or course.kind == NOISY)):
        course.calm = 0.0
    course.calm, course.off = course.calm + (not off), off
    if course.calm < CALM_STEPS:
        return UNCHANGED
    course.kind = NO_INCIDENT
    return ENDED


@inner
def _begin(course: Course, kind: int, score: float, time: float) -> int:
    # Swings outlast a turn, so that a series which is all over the place is soon called noisy.
    course.swings = course.swings if course.kind != NO_INCIDENT else 0.0
    course.kind, course.start, course.highest = kind, time, score
    course.steps = course.calm = course.contrary = 0.0
    course.off = 1.0
    return BEGAN


@inner
def _goes_on(course: Course, evidence: Evidence) -> bool:
    if course.kind == NOISY:
        return evidence.noisy
    return evidence.flat if course.kind == FLAT else evidence.side == course.kind
