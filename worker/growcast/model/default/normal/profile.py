"""A profile over a cycle: a ring of knots, with straight lines between them.

It is read and taught by time, not by count, so gaps and jitter cannot shift its phase. A series
that is sampled less often than the knots uses fewer of them.

A profile holds either amounts, or *factors* on a usual size. Those are stored less 1, so that zeros
mean in both cases that nothing is learned yet.
"""

import math
from typing import NamedTuple

from growcast.model.arrays import Cells
from growcast.model.compiled import inner
from growcast.model.default.numerics import HUGE, clip
from growcast.model.packing import cell_value, set_cell_value

_STRIDES = (2, 3, 4, 6, 12, 24, 48)
"""Each divides the number of knots in the profiles of the calendar's cycles."""
_LEAST_FACTOR = 0.1
_FACTOR_CAP = 4.0
"""A size counts as at most so many times what is usual at its place."""


class Place(NamedTuple):
    """Where a time falls in a profile."""

    before: int
    after: int
    """The knots on either side."""
    share: float
    """That of the knot after."""
    steps: float
    """How many lie between the two. It is 0 where the step is too long to show the cycle."""


@inner
def locate(knots: int, period: float, time: float, step: float) -> Place:
    if step >= period:
        return Place(0, 0, 0.0, 0.0)
    stride = 1
    if 2 * period <= step * knots:
        for wider in _STRIDES:
            if wider * period <= step * knots:
                stride = wider
    spacing = stride * period / knots
    place = clip(time - math.floor(time / period) * period, 0.0, period - 1.0) / spacing
    before = int(place) * stride
    after = before + stride if before + stride < knots else 0
    return Place(before, after, place - int(place), max(spacing / step, 1.0))


@inner
def at_knot(knot: int) -> Place:
    """For a profile with sharp edges, in which each knot stands alone."""
    return Place(knot, knot, 0.0, 1.0)


@inner
def read_profile(profile: Cells, place: Place) -> float:
    if not place.steps:
        return 0.0
    before = cell_value(profile, place.before)
    return before + place.share * (cell_value(profile, place.after) - before)


@inner
def teach_profile(profile: Cells, place: Place, error: float, rate: float) -> None:
    """Correct the profile at a place. `rate` is for a cycle, however many steps it has."""
    if place.steps:
        change = error * min(rate / place.steps, 1.0)
        _add(profile, place.before, change * (1 - place.share))
        _add(profile, place.after, change * place.share)


@inner
def read_factor(profile: Cells, place: Place) -> float:
    return max(1 + read_profile(profile, place), _LEAST_FACTOR)


@inner
def teach_factor(profile: Cells, place: Place, seen: float, rate: float) -> None:
    """`seen` is a size over the usual one."""
    factor = read_factor(profile, place)
    teach_profile(profile, place, min(seen, _FACTOR_CAP * factor) - factor, rate)


@inner
def _add(profile: Cells, knot: int, change: float) -> None:
    set_cell_value(profile, knot, clip(cell_value(profile, knot) + change, -HUGE, HUGE))
