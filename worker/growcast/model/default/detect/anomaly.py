"""The anomaly score, and the flag that marks the start of an incident."""

from growcast.model.compiled import inner
from growcast.model.default.cycles.clock import HOUR, Clock
from growcast.model.default.cycles.seasons import Seasons
from growcast.model.default.detect.habits import Habits, note, recall
from growcast.model.default.detect.limits import BLOCK, Limits, excess, review
from growcast.model.default.detect.signals import ERROR, Sight, Signals, measure
from growcast.model.default.numerics import TINY, clip
from growcast.model.incidents import HIGH, LOW, RECOVERED
from growcast.model.lifecycle import Incident, Policy, matters, open_incident, resolve
from growcast.model.results import Results

WARM_UP = 100
"""So many steps score 0."""
MAX_SCORE = 1e6

_ERROR_MARGIN, _SCORE_MARGIN = 1.4, 2.0
"""At the time of a habit, scores are lowered so that this multiple of it scores 1."""
_SHORT_GAP = 3.0
"""After a gap of more steps than this, scores are lowered in proportion."""
_QUIET_TIME = 10 * HOUR
_QUIET_STEPS = (10.0, 40.0)
"""An incident is over after that time with no high score, within these bounds in steps."""
_ESCALATION = 8.0
"""Within an incident, a score this many times its highest so far is flagged again."""


class Detector:
    incident_end: float
    incident_score: float
    signals: Signals
    limits: Limits
    habits: Habits
    steps: float
    troubled: float
    """1 while the series is away from normal, and nothing slow should learn from it."""
    accepted: float
    """1 at the step at which a change has become the new normal."""


@inner
def rate(detector: Detector, habits: Habits, clock: Clock, sight: Sight) -> float:
    """The score of the signals just measured: 1 at the limit."""
    limits, now = detector.limits, detector.signals.now
    recall(habits, clock)
    excuse = max(
        _ERROR_MARGIN * habits.error / max(limits.limit[ERROR], TINY), clock.gap / _SHORT_GAP, 1.0
    )
    score = min(excess(limits, now), MAX_SCORE) / excuse
    if sight.step % BLOCK == 0:
        review(limits, clock, sight.step, sight.size)
    note(habits, now[ERROR], score)
    if sight.step <= detector.steps + WARM_UP:
        return 0.0
    # Squared below 1, so that the peaks of ordinary noise excuse nothing.
    return score / max(_SCORE_MARGIN * habits.score * min(habits.score, 1.0), 1.0)


@inner
def flag(detector: Detector, clock: Clock, step: float, score: float, sensitivity: float) -> bool:
    """Whether a score starts an incident, or makes one far worse."""
    if score * sensitivity <= 1:
        return False
    highest = detector.incident_score if step <= detector.incident_end else 0.0
    detector.incident_score = max(highest, score)
    detector.incident_end = step + clip(_QUIET_TIME / clock.step, *_QUIET_STEPS)
    return score > _ESCALATION * highest


@inner
def judge(
    detector: Detector,
    incident: Incident,
    clock: Clock,
    seasons: Seasons,
    policy: Policy,
    sight: Sight,
    results: Results,
    at: int,
) -> float:
    """Score a value, and open or resolve the incident."""
    measure(detector.signals, sight, seasons, clock)
    score = rate(detector, detector.habits, clock, sight)
    kind = HIGH if sight.error > 0 else LOW
    if not incident.kind:
        incident.usual = sight.value - sight.error
    if flag(detector, clock, sight.step, score, policy.sensitivity):
        results.anomaly[at] = matters(policy, kind, sight.error, incident.usual)
        if results.anomaly[at] and not incident.kind:
            open_incident(incident, kind, clock.start + clock.time, results, at)
    elif sight.step > detector.incident_end:
        resolve(incident, RECOVERED, results, at)
    detector.troubled = incident.kind != 0
    return score
