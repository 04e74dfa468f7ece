"""One value's way through detection: hold it against normal, follow the trouble, and learn.

Trouble is followed twice. Once as it is, which decides what may be learned. And once as the user's
settings let it through, which is the incident. So those settings never change a score or forecast.
"""

from growcast.model.compiled import inner
from growcast.model.default.cycles.calendar import DAY, HOUR
from growcast.model.default.cycles.clock import Clock
from growcast.model.default.detect.baseline import (
    Baseline,
    follow_clock,
    knows_day,
    learn_level,
    normal_in,
    observe_shape,
    outside,
    usual_shape,
)
from growcast.model.default.detect.change import (
    Change,
    accept,
    is_returning,
    observe_trouble,
    on_probation,
    settle,
)
from growcast.model.default.detect.course import BEGAN, ENDED, WORSENED, Course, Evidence, follow
from growcast.model.default.detect.limits import FIRST_HOUR, Limits, note, review_if_due, start_anew
from growcast.model.default.detect.recurrence import Recurrences, discount
from growcast.model.default.detect.score import Scores, Setting, reach_of, score_signs
from growcast.model.default.detect.signs import (
    ERROR,
    NOISE,
    SEASONAL_ERROR,
    Reading,
    Signs,
    forget_trouble,
    is_stray_event,
    learn_signs,
    measure,
)
from growcast.model.default.detect.spread import Spread, learn_spread, spread_now
from growcast.model.default.numerics import HUGE, TINY, clip
from growcast.model.incidents import ACCEPTED, FLAT, HIGH, LOW, NO_INCIDENT, NOISY, RECOVERED
from growcast.model.lifecycle import Incident, Policy, matters, open_incident, patience, resolve
from growcast.model.results import Results

WARM_UP = 100
"""Steps before this one score 0."""

_LINGERING = 0.6
"""Trouble goes on at this part of the score that it takes to begin."""
_ONSET_STEPS = 10
"""The limits learn from so much of any trouble, so that what happens often stops being news."""
_AFTERMATH_STEPS, _AFTERMATH = 20, 1.7
"""For so many steps after trouble, new trouble must be so many times as large."""
_NEW_KIND_OF_SERIES = 100.0
"""Noise that has grown by this factor says that the old limits are of no use."""
_NORMAL_PEAK = 4.0
"""The largest of some hours' normal errors, over their mean size."""


class Detector:
    troubled: float
    """1 while the series is away from normal, and nothing slow should learn from it."""
    accepted: float
    """1 at the step at which a change has become the new normal."""
    steps: float
    """How many values were ordinary."""
    aftermath: float
    """The steps of it that are left."""
    sudden: float
    """1 if the latest trouble began with a jump."""
    trouble: Course
    reported: Course
    signs: Signs
    change: Change
    spread: Spread
    limits: Limits
    baseline: Baseline
    recurrences: Recurrences


@inner
def begin_detector(detector: Detector, clock: Clock, value: float) -> None:
    """Start from a series that has had one value so far, for however long."""
    detector.baseline.frame.level, detector.baseline.frame.gain = value, 1.0
    detector.signs.mean, detector.signs.least = value, 0.0 if value < 0 else 1.0
    detector.steps = max(clock.age / clock.step, 1.0)
    hours = max(clock.age // max(HOUR, clock.step), min(detector.steps // FIRST_HOUR, 3))
    start_anew(detector.limits, 0.0, int(hours) if detector.steps > FIRST_HOUR else 0)
    detector.limits.hour_start = clock.age


@inner
def judge(
    detector: Detector,
    incident: Incident,
    clock: Clock,
    policy: Policy,
    reading: Reading,
    results: Results,
    at: int,
) -> float:
    """Return a value's score, and open or resolve the incident."""
    baseline, change, limits = detector.baseline, detector.change, detector.limits
    value, trouble = reading.value, detector.trouble
    spread = spread_now(detector.spread, clock)
    reach = reach_of(limits, spread)
    settle(change, baseline, clock)
    follow_clock(baseline, clock, reach / max(_teaching_gain(detector, clock), TINY))

    # How far from normal is it? Where the baseline is unsure, the last few values count too.
    returning = is_returning(change, baseline, limits, clock, value, reach)
    normal = normal_in(change.before if returning else baseline.frame, baseline, clock)
    distance = outside(normal, value)
    lately = clip(normal.usual + (0.0 if returning else baseline.recent), -HUGE, HUGE)
    nearer = value - lately if abs(value - lately) < abs(distance) else distance
    unsure = not knows_day(baseline) or on_probation(change, clock)
    if unsure:
        distance = nearer if knows_day(baseline) else value - lately

    scores = _score(detector, clock, reading, distance, normal.usual, spread)
    score = max(scores)
    odd = score > 1
    if odd:
        score = discount(detector.recurrences, clock, score)
    if detector.aftermath:
        detector.aftermath -= 1
        score /= _AFTERMATH

    # Sudden trouble is over once the series is back where it was, even if that was a little off.
    if trouble.kind == NO_INCIDENT:
        detector.sudden = scores.sudden > 1 or scores.sudden >= scores.gradual
    evidence = _evidence(scores, score, nearer if detector.sudden else distance, reach)
    incident.usual = lately if detector.sudden or unsure else normal.usual
    turn = follow(trouble, evidence, clock.time)
    detector.accepted = _has_lasted(trouble, policy, clock)
    _report(detector, incident, clock, policy, evidence, value, results, at)

    if turn == ENDED:
        detector.aftermath = _AFTERMATH_STEPS
        forget_trouble(detector.signs, limits.median[NOISE])
    if trouble.kind != NO_INCIDENT:
        error = abs(reading.error) / spread
        observe_trouble(change, baseline, clock, value, error, trouble.steps == 0)
    _learn(detector, clock, reading, odd or returning, reach, spread)
    if detector.accepted:
        _accept(detector, clock, value)
    detector.troubled = trouble.kind != NO_INCIDENT or on_probation(change, clock)
    return score


@inner
def _teaching_gain(detector: Detector, clock: Clock) -> float:
    change = detector.change
    return change.before.gain if on_probation(change, clock) else detector.baseline.frame.gain


@inner
def _score(
    detector: Detector, clock: Clock, reading: Reading, distance: float, usual: float, spread: float
) -> Scores:
    signs, limits, baseline = detector.signs, detector.limits, detector.baseline
    measure(signs, reading, distance, spread, limits.median[ERROR], clock.gap > 1.5)
    if is_stray_event(signs, reading.value) or reading.step <= WARM_UP:
        return Scores(0.0, 0.0, 0.0, 0.0)
    # A profile keeps six digits.
    rounding = 1e-5 * abs(usual - baseline.frame.level) + 1e-12 * abs(usual)
    probation = on_probation(detector.change, clock)
    setting = Setting(
        spread, rounding, clock.gap, knows_day(baseline), baseline.week_known > 0, probation
    )
    return score_signs(signs, limits, setting)


@inner
def _evidence(scores: Scores, score: float, distance: float, reach: float) -> Evidence:
    side = kind = HIGH if distance > 0 else LOW
    if max(scores.sudden, scores.gradual) < min(max(scores.noise, scores.stillness), 1.0):
        kind = NOISY if scores.noise > scores.stillness else FLAT
    off = abs(distance) > reach or scores.gradual > _LINGERING
    noisy = off or scores.noise > _LINGERING
    return Evidence(score, kind, side if off else NO_INCIDENT, noisy, scores.stillness > _LINGERING)


@inner
def _has_lasted(course: Course, policy: Policy, clock: Clock) -> bool:
    due = clock.time - course.start >= patience(policy, clock.step)
    return course.kind != NO_INCIDENT and due and not course.calm


@inner
def _report(
    detector: Detector,
    incident: Incident,
    clock: Clock,
    policy: Policy,
    evidence: Evidence,
    value: float,
    results: Results,
    at: int,
) -> None:
    """An incident's life: it opens, may get worse, and recovers or is accepted."""
    course, usual = detector.reported, incident.usual
    heard = matters(policy, evidence.kind, value - usual, usual)
    lasts = matters(policy, int(course.kind), (value - usual) / _LINGERING, usual)
    evidence = Evidence(
        evidence.score * policy.sensitivity * heard,
        evidence.kind,
        evidence.side * lasts,
        evidence.noisy and lasts,
        evidence.flat and lasts,
    )
    turn = follow(course, evidence, clock.time)
    on_its_own = detector.trouble.kind == NO_INCIDENT
    if detector.accepted or (on_its_own and _has_lasted(course, policy, clock)):
        course.kind = NO_INCIDENT
        resolve(incident, ACCEPTED, results, at)
    elif turn in (BEGAN, ENDED):
        resolve(incident, RECOVERED, results, at)
        if turn == BEGAN:
            open_incident(incident, int(course.kind), clock.start + clock.time, results, at)
    elif turn == WORSENED:
        results.anomaly[at] = True


@inner
def _learn(
    detector: Detector, clock: Clock, reading: Reading, odd: bool, reach: float, spread: float
) -> None:
    baseline, change, signs = detector.baseline, detector.change, detector.signs
    trouble, error = detector.trouble, min(abs(reading.error), HUGE)
    troubled, probation = trouble.kind != NO_INCIDENT, on_probation(change, clock)
    if not (troubled and clock.time - trouble.start > DAY):
        suspect = probation or (troubled and detector.sudden > 0)
        frame = change.before if probation else baseline.frame
        observe_shape(baseline, frame, clock, reading.value, suspect)
    if not (troubled or odd):
        detector.steps += 1
        learn_level(baseline, clock, reading.step, reading.value, reach, spread)
        learn_spread(detector.spread, clock, error)
        learn_signs(signs, reading, detector.steps)

    # The limits are for all errors, also those that the baseline has explained.
    if clock.gap <= 1.5:
        signs.now[ERROR], signs.now[SEASONAL_ERROR] = error, error / spread
    note(detector.limits, signs.now[:], not troubled or trouble.steps < _ONSET_STEPS)
    review_if_due(detector.limits, clock)


@inner
def _accept(detector: Detector, clock: Clock, value: float) -> None:
    baseline, limits, spread = detector.baseline, detector.limits, detector.spread
    growth = accept(detector.change, baseline, limits, clock, detector.trouble.start, spread.size)
    if growth > _NEW_KIND_OF_SERIES:
        spread.size = detector.change.fit.error
        start_anew(limits, min(_NORMAL_PEAK * spread.size, HUGE), 3)
    else:
        spread.size = min(spread.size * growth, HUGE)
    usual = baseline.frame.level + baseline.frame.gain * usual_shape(baseline)
    baseline.recent, detector.signs.mean = clip(value - usual, -HUGE, HUGE), value
    detector.trouble.kind = NO_INCIDENT
    forget_trouble(detector.signs, limits.median[NOISE])
