"""A series' past as means over equal cells of time, which can be read at any instant."""

import math
from typing import Annotated

from growcast.model.arrays import Floats, Packed
from growcast.model.compiled import inner, outlined
from growcast.model.default.numerics import HUGE, clip
from growcast.model.default.time.calendar import DAY, HOUR, MINUTE, MONTH, WEEK, YEAR
from growcast.model.packing import pack, unpack

CELLS = 4096
"""Six weeks of quarter hours, or eleven years of days."""

_WIDTHS = (
    *(count * MINUTE for count in (15, 20, 30)),
    *(count * HOUR for count in (1, 2, 3, 4, 6, 8, 12)),
    DAY,
    WEEK,
    *(count * MONTH for count in (1, 3, 6, 12)),
)
_NEARLY = 0.85
"""A step of this part of a width counts as that width, as February does for a month."""
_EMPTY = 4 * HUGE


class Ring:
    width: float
    origin: float
    """Where cell 0 starts. Values fall midway between the cells' edges, so jitter moves none."""
    newest: float
    """The number of the cell that is being filled."""
    count: float
    mean: float
    """How many values that cell holds, and their mean in full precision."""
    cycle: float
    """The day; for daily values the week, and for rarer ones the year."""
    long_cycle: float
    """The week; for daily and rarer values the year."""
    base: float
    cells: Annotated[Packed, CELLS]
    """Each less the base."""


@inner
def width_for(step: float) -> float:
    width = _WIDTHS[0]
    for wider in _WIDTHS:
        if _NEARLY * wider <= step:
            width = wider
    return float(width)


@inner
def clear(ring: Ring, time: float, step: float) -> None:
    """Start an empty ring for values that come every `step`, one of them at `time`."""
    ring.width = width = width_for(step)
    spacing = width if step >= _NEARLY * width else step
    ring.origin = time % spacing - spacing / 2
    ring.newest, ring.count = math.floor((time - ring.origin) / width), 0.0
    year = 52 * WEEK if width <= WEEK else YEAR
    ring.cycle = DAY if width < DAY else WEEK if width == DAY else year
    ring.long_cycle = WEEK if width < DAY else year
    for cell in range(CELLS):
        ring.cells[cell] = pack(_EMPTY)


@inner
def write(ring: Ring, time: float, step: float, value: float) -> bool:
    """Add a value, and say whether it opened a cell. A gap of under two steps is filled with it."""
    cell, newest = math.floor((time - ring.origin) / ring.width), int(ring.newest)
    value = clip(value - ring.base, -HUGE, HUGE)
    if cell != newest:
        bridged = 0 < (cell - newest - 1) * ring.width < 2 * step
        first = min(cell, newest) + 1
        for passed in range(first, min(max(cell, newest) + 1, first + CELLS)):
            ring.cells[passed % CELLS] = pack(value if bridged else _EMPTY)
        ring.newest, ring.count = cell, 0.0
    ring.count += 1
    ring.mean = value if ring.count == 1 else ring.mean + (value - ring.mean) / ring.count
    ring.cells[cell % CELLS] = pack(ring.mean)
    return ring.count == 1


@inner
def mean_of(ring: Ring, cell: int) -> float:
    """NaN for a cell that is empty, or that the ring does not hold."""
    mean = unpack(ring.cells[cell % CELLS])
    return ring.base + mean if 0 <= ring.newest - cell < CELLS and mean < _EMPTY / 2 else math.nan


@inner
def cells_in(ring: Ring, duration: float) -> int:
    return int(duration / ring.width + 0.5)


@outlined
def read_cycles(ring: Ring, time: float, cycle: float, found: Floats) -> int:
    """Fill `found` with the values at the same point of the latest cycles, the newest first.

    Returns how many cycles back the first lies. Within a cell the value follows the gentler of the
    slopes to its neighbours (minmod), which is exact on a ramp and leaves an edge sharp.
    """
    place = (time - ring.origin) / ring.width
    cell, stride = math.floor(place), cells_in(ring, cycle)
    offset = place - cell - 0.5
    back = max(math.ceil((cell - ring.newest) / stride), 1)
    for i in range(len(found)):
        at = cell - (back + i) * stride
        found[i] = mean = mean_of(ring, at)
        if offset:
            before, after = mean - mean_of(ring, at - 1), mean_of(ring, at + 1) - mean
            if before > 0 and after > 0:
                found[i] += offset * min(before, after)
            elif before < 0 and after < 0:
                found[i] += offset * max(before, after)
    return back


@outlined
def trimmed_mean(values: Floats) -> float:
    """The mean of the middle third, NaN left out. It overwrites the values.

    Of up to three values it is the median; of more it is nearly as robust, and less noisy.
    """
    count = 0
    for i in range(len(values)):
        value, place = values[i], count
        if not math.isnan(value):
            while place and values[place - 1] > value:
                values[place] = values[place - 1]
                place -= 1
            values[place] = value
            count += 1
    if not count:
        return math.nan
    middle, total = values[count // 2], 0.0
    for i in range(count // 3, count - count // 3):
        thirds = min(3 * i + 3, 2 * count) - max(3 * i, count)
        total += thirds * (values[i] - middle)
    return float(middle + total / count)
