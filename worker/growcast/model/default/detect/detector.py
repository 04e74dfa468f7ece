"""One value's way through detection: hold it against normal, follow the trouble, and learn.

Trouble is followed twice. Once as it is, which decides what may be learned. And once as the user's
settings let it through, which is the incident. So those settings never change a score or forecast.
"""

import math

from growcast.model.compiled import inner
from growcast.model.default.detect.baseline import (
    Baseline,
    follow_clock,
    knows_day,
    knows_weekday,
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
from growcast.model.default.detect.course import BEGAN, ENDED, LINGERING, Course, Evidence, follow
from growcast.model.default.detect.limits import (
    FIRST_HOUR,
    MOST_TROUBLES,
    Limits,
    note,
    review_if_due,
    start_anew,
)
from growcast.model.default.detect.recurrence import Recurrences, discount
from growcast.model.default.detect.reporting import as_reported, has_lasted, report
from growcast.model.default.detect.score import Conditions, Scores, reach_of, score_signs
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
from growcast.model.default.detect.slots import GRADUAL, ORDINARY, SUDDEN
from growcast.model.default.detect.spread import Spread, learn_spread, spread_now
from growcast.model.default.detect.weekend import (
    Weekend,
    follow_weekend,
    hand_to_change,
    note_moves,
)
from growcast.model.default.numerics import HUGE, TINY, clip
from growcast.model.default.time.calendar import DAY, HOUR
from growcast.model.default.time.clock import Clock
from growcast.model.incidents import FLAT, HIGH, LOW, NO_INCIDENT, NOISY
from growcast.model.lifecycle import Incident, Policy
from growcast.model.results import Results

WARM_UP = 100
"""Steps up to this one score 0."""

_EDGE = 10.0
"""A normal range of so many reaches is a sharp edge, which no forecast meets exactly."""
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
    weekend: Weekend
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
    follow_weekend(detector.weekend, baseline, detector.signs, clock)
    follow_clock(baseline, clock, reach / max(_teaching_gain(detector, clock), TINY))

    # How far from normal is it? Where the baseline is unsure, the last few values count too.
    returning = is_returning(change, baseline, limits, clock, value, reach)
    if returning and not change.remembered:
        detector.signs.mean = change.mean_before
    normal = normal_in(change.before if returning else baseline.frame, baseline, clock)
    distance = outside(normal, value)
    lately = clip(normal.usual + (0.0 if returning else baseline.recent), -HUGE, HUGE)
    nearer = value - lately if abs(value - lately) < abs(distance) else distance
    unsure = not knows_day(baseline) or on_probation(change, clock)
    if unsure:
        distance = nearer if knows_day(baseline) else value - lately

    unforeseeable = clock.gap > 1.5 or normal.high - normal.low > _EDGE * reach
    scores = _score(detector, clock, reading, distance, normal.usual, spread, unforeseeable)
    score = max(scores)
    odd = score > 1
    if odd:
        size = min(max(abs(distance), abs(reading.error)), HUGE)
        score = discount(detector.recurrences, clock, score, math.copysign(size, distance))
    if detector.aftermath:
        detector.aftermath -= 1
        score /= _AFTERMATH

    # Sudden trouble is over once the series is back where it was, even if that was a little off.
    if trouble.kind == NO_INCIDENT:
        detector.sudden = scores.sudden > 1 or scores.sudden >= scores.gradual
    evidence = _evidence(scores, score, nearer if detector.sudden else distance, reach)
    incident.usual = lately if detector.sudden or unsure else normal.usual
    turn = follow(trouble, evidence, clock.time)
    detector.accepted = has_lasted(trouble, policy, clock)
    reported, accepted = detector.reported, detector.accepted > 0
    if trouble.kind == NO_INCIDENT:
        accepted = has_lasted(reported, policy, clock)
    heard = as_reported(evidence, reported, policy, value, incident.usual)
    report(incident, reported, heard, accepted, clock, results, at)

    limits.troubles = min(limits.troubles + (turn == BEGAN), MOST_TROUBLES)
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
    detector: Detector,
    clock: Clock,
    reading: Reading,
    distance: float,
    usual: float,
    spread: float,
    unforeseeable: bool,
) -> Scores:
    signs, limits, baseline = detector.signs, detector.limits, detector.baseline
    typical = limits.median[ERROR] if limits.count[ERROR] else HUGE
    measure(signs, reading, distance, spread, typical, unforeseeable)
    if is_stray_event(signs, reading.value) or reading.step <= WARM_UP:
        return Scores(0.0, 0.0, 0.0, 0.0)
    # A profile keeps five digits.
    rounding = 1e-4 * abs(usual - baseline.frame.level) + 1e-12 * abs(usual)
    probation = on_probation(detector.change, clock) or detector.change.returns > 0
    conditions = Conditions(
        spread,
        detector.spread.size * spread,
        rounding,
        clock.gap,
        reading.value - reading.error,
        knows_day(baseline),
        knows_weekday(baseline, clock),
        probation,
    )
    return score_signs(signs, limits, conditions)


@inner
def _evidence(scores: Scores, score: float, distance: float, reach: float) -> Evidence:
    side = kind = HIGH if distance > 0 else LOW
    if max(scores.sudden, scores.gradual) < min(max(scores.noise, scores.stillness), 1.0):
        kind = NOISY if scores.noise > scores.stillness else FLAT
    off = abs(distance) > reach or scores.gradual > LINGERING
    noisy = off or scores.noise > LINGERING
    return Evidence(score, kind, side if off else NO_INCIDENT, noisy, scores.stillness > LINGERING)


@inner
def _learn(
    detector: Detector, clock: Clock, reading: Reading, odd: bool, reach: float, spread: float
) -> None:
    baseline, change, signs = detector.baseline, detector.change, detector.signs
    trouble, error = detector.trouble, min(abs(reading.error), HUGE)
    troubled, probation = trouble.kind != NO_INCIDENT, on_probation(change, clock)
    if not (troubled and clock.time - trouble.start > DAY):
        sudden = probation or ((troubled or odd) and detector.sudden > 0)
        state = SUDDEN if sudden else GRADUAL if troubled or odd else ORDINARY
        frame = change.before if probation else baseline.frame
        drift = 0.0 if probation else detector.weekend.drift
        observe_shape(baseline, frame, clock, reading.value + drift, state)
    if not (troubled or odd):
        detector.steps += 1
        level, mean = baseline.frame.level, signs.mean
        learn_level(baseline, clock, reading.value, reach, spread)
        learn_spread(detector.spread, clock, error)
        learn_signs(signs, reading, detector.steps)
        note_moves(detector.weekend, baseline, baseline.frame.level - level, signs.mean - mean)

    # The limits are for all errors, also those that the baseline has explained.
    if clock.gap <= 1.5:
        signs.now[ERROR], signs.now[SEASONAL_ERROR] = error, error / spread
    sure = knows_day(baseline) and not probation
    note(detector.limits, signs.now[:], not troubled or trouble.steps < _ONSET_STEPS, sure)
    if not troubled:
        review_if_due(detector.limits, clock)


@inner
def _accept(detector: Detector, clock: Clock, value: float) -> None:
    baseline, limits, spread = detector.baseline, detector.limits, detector.spread
    first = detector.change.remembered == 0
    if first:
        detector.change.mean_before = detector.signs.mean
    growth = accept(detector.change, baseline, limits, clock, detector.trouble.start, spread.size)
    hand_to_change(detector.weekend, detector.change, first)
    if growth > _NEW_KIND_OF_SERIES:
        spread.size = detector.change.fit.error
        start_anew(limits, min(_NORMAL_PEAK * spread.size, HUGE), 3)
    else:
        spread.size = min(spread.size * growth, HUGE)
    usual = baseline.frame.level + baseline.frame.gain * usual_shape(baseline)
    baseline.recent, detector.signs.mean = clip(value - usual, -HUGE, HUGE), value
    detector.trouble.kind = NO_INCIDENT
    forget_trouble(detector.signs, limits.median[NOISE])
