"""The usual size of an error by the time of day. A night's noise may be a tenth of the day's."""

from typing import Annotated

from growcast.model.arrays import Cells
from growcast.model.compiled import inner
from growcast.model.default.normal.profile import Place, locate, read_factor, teach_factor
from growcast.model.default.numerics import HUGE, TINY
from growcast.model.default.time.calendar import DAY
from growcast.model.default.time.clock import Clock, Instant
from growcast.model.detector_constants import (
    NOISE_CAP,
    NOISE_KNOTS,
    NOISE_RATE,
    RECURRENCES,
    SLOW_RATE,
    SLOWEST_RATE,
)


class Noise:
    size: float
    """The mean size of an ordinary error, in the frame's unit."""
    count: float
    """How many there have been."""
    factors: Annotated[Cells, NOISE_KNOTS]
    """A daily profile of that size."""


@inner
def noise_place(clock: Clock, instant: Instant) -> Place:
    return locate(NOISE_KNOTS, DAY, instant.local, clock.step)


@inner
def learn_noise(noise: Noise, clock: Clock, place: Place, error: float) -> None:
    """The size remembers some days, so that it does not follow the time of day itself."""
    noise.count += 1
    rate = max(min(clock.step / (RECURRENCES * DAY), SLOWEST_RATE), 1 / noise.count)
    if noise.size > TINY:
        error = min(error, NOISE_CAP * noise.size * max(read_factor(noise.factors, place), 1.0))
    noise.size = min(noise.size + rate * (error - noise.size), HUGE)
    if noise.size > TINY:
        young = DAY / (noise.count * clock.step + 2 * DAY)
        rate = max(min(NOISE_RATE, SLOW_RATE * place.steps), young)
        teach_factor(noise.factors, place, min(error / noise.size, NOISE_KNOTS), rate)
