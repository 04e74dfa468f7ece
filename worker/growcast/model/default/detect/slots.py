"""A robust profile over a day or a week: for each slot of time, the usual mean of its values.

An ordinary slot corrects its cells a little. One in trouble moves nothing, unless it has been off
in the same way on several cycles running: then that is the pattern.
"""

import math
from typing import NamedTuple

from growcast.model.arrays import Cells
from growcast.model.compiled import inner
from growcast.model.default.numerics import HUGE, TINY, clip
from growcast.model.packing import cell_tally, cell_value, set_cell_tally, set_cell_value

ORDINARY, GRADUAL, SUDDEN = range(3)
"""The trouble in a slot. The first sight of a cell is taken as it comes, unless it is sudden."""
_FAR = 4.0
"""A slot that is so many tolerances off is not ordinary, even if it raised no flag."""


class Slot:
    """The slot that is being observed."""

    first: float
    """Its first cell, counted from 1970."""
    cells: float
    """How many it covers: one, or enough for a step."""
    mean: float
    count: float
    trouble: float


class Profile(NamedTuple):
    means: Cells
    """A ring, in which 0 is a cell that has yet to be seen. A cell's tally is its *run*: on how
    many cycles running it has been far too low, or if negative, too high."""
    width: float
    """The milliseconds of a cell."""
    rate: float
    recurrences: int
    """The run that makes a new pattern."""


@inner
def cell(profile: Profile, index: float) -> float:
    return cell_value(profile.means, int(index) % len(profile.means))


@inner
def move_on(profile: Profile, slot: Slot, time: float, step: float, tolerance: float) -> bool:
    """If a time lies in another slot, learn the one that is over, begin that, and say so.

    A step of over half the cycle cannot show it, and has no slots.
    """
    cells = math.ceil(step / profile.width)
    first = math.floor(time / (cells * profile.width)) * cells
    if 2 * cells > len(profile.means):
        first = cells = 0
    if first == slot.first and cells == slot.cells:
        return False
    if slot.count:
        for index in range(int(slot.first), int(slot.first + slot.cells)):
            _learn(profile, index % len(profile.means), slot, tolerance)
    slot.first, slot.cells = first, cells
    slot.mean = slot.count = slot.trouble = 0.0
    return True


@inner
def observe(slot: Slot, value: float, trouble: int) -> None:
    slot.count += 1
    slot.mean += (clip(value, -HUGE, HUGE) - slot.mean) / slot.count
    slot.trouble = max(slot.trouble, trouble)


@inner
def rescale(profile: Profile, factor: float) -> None:
    for index in range(len(profile.means)):
        set_cell_value(profile.means, index, clip(factor * cell(profile, index), -HUGE, HUGE) + 0.0)


@inner
def _learn(profile: Profile, index: int, slot: Slot, tolerance: float) -> None:
    usual = cell(profile, index)
    side = 1 if slot.mean > usual else -1
    run = max(side * cell_tally(profile.means, index), 0) + 1
    far = tolerance * (_FAR if slot.trouble == ORDINARY else 1.0)
    if usual and abs(slot.mean - usual) <= far:
        usual += profile.rate * clip(slot.mean - usual, -tolerance, tolerance)
    elif run >= profile.recurrences or not (usual or slot.trouble == SUDDEN):
        usual = slot.mean
    else:
        set_cell_tally(profile.means, index, side * run)
        return
    set_cell_value(profile.means, index, usual if abs(usual) > TINY else TINY)
    set_cell_tally(profile.means, index, 0)
