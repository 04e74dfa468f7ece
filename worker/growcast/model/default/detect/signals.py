"""The signs of trouble that the detector watches. Each is a number that is large when it is odd."""

import math
from typing import Annotated, NamedTuple

from growcast.model.arrays import Floats
from growcast.model.compiled import inner
from growcast.model.default.cycles.clock import Clock
from growcast.model.default.cycles.clock import now as instant_now
from growcast.model.default.cycles.seasons import Seasons, seasonal_terms
from growcast.model.default.numerics import clip, track_size

SIGNALS = 7
ERROR, ABOVE, BELOW, RISE, FALL, NOISE, CALM = range(SIGNALS)

_SIZE_RATE = 0.01
_SHIFT_RATE = 0.25
_SHIFT_CAP = 10.0
_NOISE_RATE = 0.05
_NOISE_CAP = 7.0
_MOTION_RATE = 0.2
_MOTION_CAP = 3.0


class Sight(NamedTuple):
    """A value as it arrived, before anything learned from it."""

    step: float
    value: float
    change: float
    error: float
    size: float
    """The usual size of an error."""
    gap: float
    mean: float
    scale: float


class Signals:
    now: Annotated[Floats, SIGNALS]
    mean_size: float
    """The usual distance of a value from the running mean."""
    motion: float
    """The size of the last few changes, as a part of the series' scale."""


@inner
def measure(signals: Signals, sight: Sight, seasons: Seasons, clock: Clock) -> None:
    _, day, week, _, _ = seasonal_terms(seasons, clock, instant_now(clock))
    now, newest = signals.now, 1 / (sight.step - 1)

    # Far from the running mean, however gently it got there.
    now[ABOVE] = sight.value - sight.mean
    now[BELOW] = -now[ABOVE]

    # A level shift. The forecast follows one at once, so ask the best of the slow models.
    distance, usual = now[ABOVE], signals.mean_size
    for terms, season in ((day, seasons.day), (week, seasons.week)):
        if terms.ready and season.size < usual:
            distance, usual = sight.value - terms.level - terms.next, season.size
    cap = _SHIFT_CAP * max(usual, sight.size)
    now[RISE] += _SHIFT_RATE * (clip(distance, -cap, cap) - now[RISE])
    now[FALL] = -now[RISE]
    signals.mean_size = track_size(signals.mean_size, abs(now[ABOVE]), max(_SIZE_RATE, newest))

    # A spike or a drop. After a gap the forecast was for another time, and may be the worse guide.
    now[ERROR] = min(abs(sight.error), abs(distance)) if sight.gap > 1.5 else abs(sight.error)

    # More variance, or less, down to a flat line.
    now[NOISE] += _NOISE_RATE * (min(now[ERROR], _NOISE_CAP * sight.size) - now[NOISE])
    motion = clip(abs(sight.change) / sight.scale, 1e-9, _MOTION_CAP)
    signals.motion += max(_MOTION_RATE, newest) * (motion - signals.motion)
    now[CALM] = -math.log(min(signals.motion, 1.0))
