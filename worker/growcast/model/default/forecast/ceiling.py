"""A value that a series keeps reaching and never passes, such as 100%."""

from growcast.model.compiled import inner
from growcast.model.default.numerics import HUGE
from growcast.model.default.time.calendar import WEEK
from growcast.model.default.time.clock import Clock

_HITS = 10
_STEPS = 100
"""A maximum must have been hit so often, and have stood so long. One that creeps up does not."""


class Ceiling:
    maximum: float
    hits: float
    returned: float
    """1 once the series has left the maximum and come back."""
    steps: float
    """Since the maximum was first hit."""
    idle: float
    """Steps since it was last hit."""


@inner
def learn_ceiling(ceiling: Ceiling, clock: Clock, value: float) -> None:
    """A maximum that is not hit again is forgotten, so that a stray value does not hide a cap."""
    memory = max(WEEK / clock.step, _STEPS) if ceiling.hits > 1 else _STEPS
    if value > ceiling.maximum or not ceiling.hits or ceiling.idle > memory:
        ceiling.maximum = value
        ceiling.hits = ceiling.returned = ceiling.steps = ceiling.idle = 0.0
    ceiling.steps += 1
    if value == ceiling.maximum:
        ceiling.hits += 1
        ceiling.returned = max(ceiling.returned, ceiling.idle > 0)
        ceiling.idle = 0.0
    else:
        ceiling.idle += 1


@inner
def ceiling_of(ceiling: Ceiling) -> float:
    holds = ceiling.hits >= _HITS and ceiling.steps >= _STEPS and ceiling.returned
    return ceiling.maximum if holds else HUGE
