"""One value's way through detection: hold it against normal, follow the trouble, and learn.

Trouble is followed twice. Once as it is, which decides what may be learned. And once as the user's
settings let it through, which is the incident. So those settings never change a score or forecast.
"""

import math
from typing import NamedTuple

from growcast.model.arrays import Floats
from growcast.model.compiled import inner
from growcast.model.default.detect.limits import Limits, learn_limits, start_limits
from growcast.model.default.detect.score import Verdict, score
from growcast.model.default.detect.statistics import (
    VARIANCE,
    Statistics,
    begin_hour,
    forget_trouble,
    measure_calm,
    measure_error,
    measure_height,
    measure_level,
    measure_variance,
    note_ordinary,
    set_error,
    surprise,
)
from growcast.model.default.detect.tolerance import Tolerance, nearness, tolerance_of
from growcast.model.default.detect.trouble import Onset, follow
from growcast.model.default.normal.baseline import (
    Frame,
    copy_frame,
    follow_clock,
    hour_of,
    outside,
)
from growcast.model.default.normal.change import accept, fit_trouble, follow_return, is_on_trial
from growcast.model.default.normal.normal import (
    Expectation,
    Normal,
    Sample,
    begin_normal,
    expect,
    forget_change_if_due,
    is_stray,
    learn_calm,
    learn_ordinary,
    remember,
)
from growcast.model.default.numerics import HUGE, clip
from growcast.model.default.time.calendar import DAY
from growcast.model.default.time.clock import Clock, now
from growcast.model.detector_constants import ACCEPT_STEPS, CALM_STEPS, SIZES, WARM_UP, WINDOW
from growcast.model.incidents import ACCEPTED, NO_INCIDENT, RECOVERED
from growcast.model.lifecycle import (
    Incident,
    Policy,
    Turn,
    end,
    open_for,
    patience,
    pause,
    trouble_of,
    unfiltered,
)


class Detector:
    troubled: float
    """1 while the series is away from normal, and nothing slow should learn from it."""
    accepted: float
    """1 at the step at which a change has become the new normal."""
    muted: float
    """`CALM_STEPS` in a maintenance window. It then counts down, as the forecasts come back."""
    ordered: float
    """1 while the level that a person has accepted is being learned."""
    trouble: Incident
    trouble_onset: Onset
    incident_onset: Onset
    statistics: Statistics
    limits: Limits
    normal: Normal


class Arrival(NamedTuple):
    """A value, before anything has learned from it."""

    step: float
    value: float
    change: float
    """From the value before."""
    error: float
    """The value less its forecast."""


@inner
def begin_detector(detector: Detector, clock: Clock, value: float, change: float) -> None:
    """Start from a series that has had one value so far, and now makes its first change."""
    begin_normal(detector.normal, clock, value, change)
    start_limits(detector.limits, clock.step, 0.0, detector.normal.noise.count)


@inner
def judge(
    detector: Detector,
    incident: Incident,
    clock: Clock,
    policy: Policy,
    arrival: Arrival,
    work: Floats,
) -> tuple[float, Turn]:
    """Return a value's score, and what it does to the incident."""
    normal, statistics, limits = detector.normal, detector.statistics, detector.limits
    expected = _expect(detector, clock, work)
    tolerance = tolerance_of(
        limits, normal, clock, expected, arrival.value - arrival.error, arrival.error > 0
    )
    if incident.ordered:
        _obey(detector, incident, clock)
    # A series has to begin somewhere, and an order goes before a window.
    learns = not policy.muted or arrival.step <= WARM_UP or detector.ordered > 0
    if normal.change.end and learns:
        _follow_return(detector, clock, policy, expected, arrival.value, tolerance.usual)
    back = detector.muted == CALM_STEPS and learns
    detector.muted = max(detector.muted - 1, 0.0) if learns else CALM_STEPS
    if back and not (incident.kind or detector.ordered):
        _leave_window(detector, incident, expected, arrival.value, tolerance)
    sample = _measure(detector, clock, expected, arrival, tolerance, back)
    verdict = Verdict(0.0, 0, 0.0, 0.0, 0.0)
    if arrival.step > WARM_UP:
        verdict = score(statistics, limits, normal, clock, expected, sample, tolerance)

    judged, offset = (expected, sample, tolerance, verdict), statistics.ordinary_offset
    trouble, onset, start = detector.trouble, detector.trouble_onset, detector.trouble.since
    over = detector.ordered > 0 or _was_accepted(incident, trouble)
    # However soon its incident is accepted, a new normal takes some values to learn.
    wait = max(patience(policy, clock.step), ACCEPT_STEPS * clock.step)
    fitted = 2 * normal.change.fit.weight * clock.step >= wait
    if detector.ordered:
        wait, fitted = clock.step, fitted or normal.change.fit.weight >= 2 * ACCEPT_STEPS
    as_it_is = unfiltered(wait if learns and fitted else math.inf)
    turn = follow(trouble, onset, as_it_is, normal, clock, judged, offset)
    if detector.ordered and (turn.flagged or not trouble.kind):
        detector.ordered, over = 0.0, not turn.flagged
    if over:
        judged = expected, sample, tolerance, Verdict(0.0, 0, 0.0, 0.0, 0.0)
    reported = follow(incident, detector.incident_onset, policy, normal, clock, judged, offset)

    detector.accepted = turn.resolution == ACCEPTED
    lasted = open_for(trouble, clock.start + clock.time)
    if trouble.kind and 2 * lasted < wait:
        normal.change.fit.weight = 0.0  # The start of trouble may be unlike its outcome.
    elif turn.resolution == RECOVERED:
        forget_trouble(statistics, offset, normal.noise.size)
    if learns:
        _learn(detector, clock, expected, sample, tolerance)
    elif trouble.kind:
        pause(trouble, clock.start + clock.time, clock.step)
    if detector.accepted:
        _accept(detector, clock, expected, sample.value, start - clock.start)
    detector.troubled = (
        not learns or trouble.kind != NO_INCIDENT or is_on_trial(normal.change, clock)
    )
    return verdict.score, reported


@inner
def _leave_window(
    detector: Detector,
    incident: Incident,
    expected: Expectation,
    value: float,
    tolerance: Tolerance,
) -> None:
    """What the window's values added up to is forgotten, unless this one is still plainly off."""
    statistics, noise = detector.statistics, detector.normal.noise.size
    frame, offset = detector.normal.baseline.frame, statistics.ordinary_offset
    departure = _in_units(frame, outside(frame, expected.shapes, value))
    if abs(surprise(departure, offset)) <= nearness(tolerance):
        end(incident, ACCEPTED)  # Or trouble that soon followed would count as its return.
        end(detector.trouble, ACCEPTED)
        forget_trouble(statistics, offset, noise)
        statistics.values[VARIANCE] = min(statistics.values[VARIANCE], noise)


@inner
def _obey(detector: Detector, incident: Incident, clock: Clock) -> None:
    """A person has accepted the incident. The next values say what its level is."""
    trouble, onset = detector.trouble, detector.trouble_onset
    if not trouble.kind:  # Only a raised sensitivity has let it through.
        trouble.kind, trouble.since = incident.ordered, clock.start + clock.time
        trouble.worst, trouble.calm, trouble.delay = incident.worst, 0.0, 0.0
        copy_frame(onset.frame, detector.incident_onset.frame)
        onset.offset, onset.size = detector.incident_onset.offset, detector.incident_onset.size
    detector.normal.change.fit.weight = incident.ordered = 0.0
    detector.ordered = 1.0


@inner
def _was_accepted(incident: Incident, trouble: Incident) -> bool:
    """Whether the incident of the present trouble has been accepted before that trouble itself."""
    accepted = not (trouble_of(incident) or incident.seen_kind)
    return (
        accepted and trouble.kind != NO_INCIDENT and incident.seen > trouble.since + trouble.delay
    )


@inner
def _expect(detector: Detector, clock: Clock, work: Floats) -> Expectation:
    baseline, instant = detector.normal.baseline, now(clock)
    forget_change_if_due(detector.normal, clock)
    if follow_clock(baseline, clock, instant, work):
        hour = hour_of(baseline, clock, instant.weekly)
        begin_hour(detector.statistics, baseline.hours, hour, work)
    return expect(detector.normal, clock, instant)


@inner
def _follow_return(
    detector: Detector,
    clock: Clock,
    policy: Policy,
    expected: Expectation,
    value: float,
    tolerance: float,
) -> None:
    normal, baseline = detector.normal, detector.normal.baseline
    wait = patience(policy, clock.step)
    if follow_return(normal.change, baseline, clock, expected.shapes, value, tolerance, wait):
        forget_trouble(detector.statistics, 0.0, normal.noise.size)
        copy_frame(detector.trouble_onset.frame, baseline.frame)
        copy_frame(detector.incident_onset.frame, baseline.frame)
        detector.trouble_onset.offset = detector.incident_onset.offset = 0.0


@inner
def _in_units(frame: Frame, amount: float) -> float:
    return clip(amount / frame.unit, -HUGE, HUGE)


@inner
def _measure(
    detector: Detector,
    clock: Clock,
    expected: Expectation,
    arrival: Arrival,
    tolerance: Tolerance,
    back: bool,
) -> Sample:
    normal, statistics, value = detector.normal, detector.statistics, arrival.value
    frame, noise = normal.baseline.frame, normal.noise.size * expected.factor
    sample = Sample(
        value=value,
        change=_in_units(frame, arrival.change),
        error=_in_units(frame, arrival.error),
        departure=_in_units(frame, outside(frame, expected.shapes, value)),
        after_gap=clock.gap > 1 + 0.5 or back,
        stray=is_stray(normal, expected, value),
    )
    most, habit = tolerance.error, tolerance.habit
    width = _in_units(frame, (expected.shapes.high - expected.shapes.low) * frame.gain)
    error = measure_error(statistics, sample, width)
    set_error(statistics, sample, error, expected.factor)
    measure_level(statistics, sample.departure, clock.step, tolerance.root, most, habit)
    measure_height(statistics, _in_units(frame, value - frame.level))
    habitual = abs(sample.departure) < habit or error < tolerance.jump
    counted = noise if habitual else min(error, SIZES * noise)
    measure_variance(statistics, counted / expected.factor)
    measure_calm(statistics, sample, noise, detector.limits.median_error)
    return sample


@inner
def _learn(
    detector: Detector, clock: Clock, expected: Expectation, sample: Sample, tolerance: Tolerance
) -> None:
    normal, statistics, trouble = detector.normal, detector.statistics, detector.trouble
    frame, troubled = normal.baseline.frame, trouble.kind != NO_INCIDENT
    lasted = clock.start + clock.time - trouble.since if troubled else 0.0
    if not (troubled or detector.accepted) or trouble.calm:
        learn_calm(normal, clock, expected, sample)
    if lasted < DAY:
        remember(normal, clock, expected, sample)
    normal.baseline.age += clock.step
    if detector.accepted:
        return
    if troubled:
        shape, error = expected.shapes.usual, abs(sample.error) * (sample.change != 0)
        fit_trouble(normal.change.fit, frame, shape, sample.value, error, expected.factor)
    else:
        relearn = tolerance.relearn if abs(sample.departure) < tolerance.habit else HUGE
        learn_ordinary(normal, clock, expected, sample, tolerance.learned, relearn)
        height = _in_units(frame, sample.value - frame.level)
        note_ordinary(statistics, height, clock.step, normal.noise.count)

    # The limits learn from the start of any trouble, so that what happens often stops being news.
    if lasted < CALM_STEPS * clock.step:
        error = abs(sample.error) * (sample.change != 0 and not sample.after_gap)
        set_error(statistics, sample, error, expected.factor)
        most, habitual = tolerance.error if troubled else HUGE, tolerance.habit + tolerance.jump > 0
        learn_limits(detector.limits, statistics.values, clock, most, habitual)


@inner
def _accept(
    detector: Detector, clock: Clock, expected: Expectation, value: float, start: float
) -> None:
    change, noise = detector.normal.change, detector.normal.noise
    baseline, frame = detector.normal.baseline, detector.normal.baseline.frame
    if accept(change, baseline, clock, start, noise.size):
        noise.size, noise.count = change.fit.error, WINDOW
        start_limits(detector.limits, clock.step, clock.age, 0.0)
    left = _in_units(frame, outside(frame, expected.shapes, value))
    forget_trouble(detector.statistics, left / 2, noise.size)
    detector.statistics.values[VARIANCE] = noise.size
