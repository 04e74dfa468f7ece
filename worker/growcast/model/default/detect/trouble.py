"""Whether trouble goes on. It is held against what was normal when it began."""

from growcast.model.compiled import inner, outlined
from growcast.model.default.detect.score import Verdict
from growcast.model.default.detect.statistics import (
    ABSENCE,
    DEPARTURE,
    DRIFT,
    RECORD,
    RELATIVE_ERROR,
    STILLNESS,
    VARIANCE,
    surprise,
)
from growcast.model.default.detect.tolerance import Tolerance, nearness
from growcast.model.default.normal.baseline import Frame, copy_frame, outside, value_of
from growcast.model.default.normal.normal import Expectation, Normal, Sample
from growcast.model.default.numerics import HUGE, clip
from growcast.model.default.time.clock import Clock
from growcast.model.detector_constants import CALM_STEPS, RUN
from growcast.model.incidents import FLAT, HIGH, JUMP, LOW, NO_INCIDENT, NOISY
from growcast.model.lifecycle import Finding, Incident, Policy, Turn, advance, trouble_of


class Onset:
    frame: Frame
    offset: float
    """How far from normal the series was before sudden trouble."""
    size: float
    """How far off the series has lately been in this trouble."""


@outlined
def follow(
    incident: Incident,
    onset: Onset,
    policy: Policy,
    normal: Normal,
    clock: Clock,
    judged: tuple[Expectation, Sample, Tolerance, Verdict],
    offset: float,
) -> Turn:
    """Take an incident one value on. `offset` is how far from normal the series last was."""
    expected, sample, tolerance, verdict = judged
    frame, unit = onset.frame, normal.baseline.frame.unit
    if trouble_of(incident) == NO_INCIDENT:
        copy_frame(frame, normal.baseline.frame)
        # Sudden trouble is over once the series is back where it was, even a little off normal.
        onset.offset = 0.0 if verdict.statistic in (DEPARTURE, DRIFT, RECORD) else offset
    usual = value_of(frame, expected.shapes.usual)
    usual = clip(usual + onset.offset * frame.unit, -HUGE, HUGE)
    usual = max(usual, 0.0) if normal.least else usual
    departure = clip(outside(frame, expected.shapes, sample.value) / unit, -HUGE, HUGE)
    distance = surprise(departure, onset.offset)
    far = max(tolerance.error, tolerance.departure, tolerance.habit) + tolerance.leeway
    finding = Finding(
        score=verdict.score,
        kind=_kind(verdict),
        evidence=_evidence(verdict.statistic),
        usual=usual,
        value=sample.value,
        persists=_persists(incident, onset, distance, normal.noise.size, judged),
        far=NO_INCIDENT if abs(distance) <= far else HIGH if distance > 0 else LOW,
    )
    turn = advance(incident, policy, finding, clock.start + clock.time, clock.step)
    if turn.began:
        onset.size = min(abs(verdict.size) / tolerance.root, HUGE)
    return turn


@inner
def _kind(verdict: Verdict) -> int:
    if verdict.statistic >= VARIANCE:
        return FLAT if verdict.statistic >= STILLNESS else NOISY
    return HIGH if verdict.size > 0 else LOW


@inner
def _evidence(statistic: int) -> int:
    """The errors all show a jump, and the rest follow in order."""
    return JUMP + max(statistic - RELATIVE_ERROR, 0)


@inner
def _persists(
    incident: Incident,
    onset: Onset,
    distance: float,
    noise: float,
    judged: tuple[Expectation, Sample, Tolerance, Verdict],
) -> bool:
    expected, sample, tolerance, verdict = judged
    kind = trouble_of(incident)
    near = nearness(tolerance)
    if kind == NOISY:
        return abs(distance) > near or verdict.variance > 1
    if kind == FLAT and incident.evidence == _evidence(ABSENCE):
        return verdict.absence > 0.5
    if kind == FLAT:
        return RUN * abs(sample.change) < noise * expected.factor
    # In slight trouble no value is plainly off, but most are nearer to the trouble than to normal.
    along = distance if kind == HIGH else -distance
    if kind == NO_INCIDENT or along <= min(near, onset.size * tolerance.root / 2):
        return False
    onset.size += (min(along / tolerance.root, 2 * onset.size, HUGE) - onset.size) / CALM_STEPS
    return True
