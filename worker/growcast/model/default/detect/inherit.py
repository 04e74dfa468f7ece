"""The detector of a series from format version 1, which had profiles and limits but no baseline.

The baseline starts from those profiles. The limit on errors stays as it was for a few days, and the
other signs are judged once they have a past of their own. So the upgrade itself flags nothing.
"""

import math

import numpy as np

from growcast.model.arrays import Floats
from growcast.model.default.detect.baseline import DAY_CELLS, WEEK_CELLS
from growcast.model.default.detect.limits import HOURS, RULES
from growcast.model.default.detect.recurrence import NEWS, REMEMBERED
from growcast.model.default.detect.signs import ERROR, FALL, PEAK, RISE, SEASONAL_ERROR, SIGNS
from growcast.model.default.detect.spread import HALF_HOURS, LEAST_SPREAD
from growcast.model.default.numerics import HUGE, TINY
from growcast.model.default.time.calendar import DAY, HOUR, WEEK
from growcast.model.layout import Fields
from growcast.model.packing import cells_of, pack_all, pack_sizes

_OLD_STRIDES = (1, 2, 3, 4, 6, 12, 24, 48)
"""A slow series of version 1 used only every so many knots."""
_INHERITED_HOURS = 8
"""So many peaks stand for the old limit. They set the new one until there are ten times as many."""


def inherit(old: Fields) -> Fields:
    """The detector's fields."""
    start, age, level = old["clock.start"], old["clock.age"], old["seasons.day.level"]
    fields = {
        "steps": old["step"],
        "baseline.frame.level": level if age >= DAY else old["history.mean"],
        "baseline.frame.gain": 1.0,
        "signs.mean": old["history.mean"],
        "signs.change_size": old["history.scale"],
        "signs.least": 1.0 - old["history.signed"],
        "spread.size": old["interval.slow"],
        "spread.factors": _by_cell(old, "interval.hours", DAY, HALF_HOURS, start),
        **_limits(old),
        **_recurrences(old, start),
    }
    if age >= DAY:
        means = _by_cell(old, "seasons.day_profile", DAY, DAY_CELLS, start)
        fields["baseline.day_means"] = cells_of(np.where(means == 0, TINY, means))
    if age >= WEEK:
        means = _by_cell(old, "seasons.week_profile", WEEK, WEEK_CELLS, start)
        means = np.clip(means + old["seasons.week.level"] - level, -HUGE, HUGE)
        fields["baseline.week_means"] = cells_of(np.where(means == 0, TINY, means))
    return {f"detector.{name}": np.asarray(cells) for name, cells in fields.items()}


def _by_cell(old: Fields, name: str, period: int, cells: int, start: Floats) -> Floats:
    """A profile whose knots count from the series' start, at the times of cells from 1970."""
    knots, step, width = old[name], float(old["clock.step"]), period / cells
    if not 0 < 2 * step <= period:
        return np.zeros(cells)
    stride = max(k for k in _OLD_STRIDES if k == 1 or k * period <= step * len(knots))
    slot = math.ceil(step / width) * width
    into_slot = (start + old["clock.time"]) % slot if step >= width else slot / 2
    times = np.arange(cells) * width // slot * slot + into_slot - start
    places = np.arange(0, len(knots), stride) * period / len(knots)
    return np.interp(times, places, knots[::stride], period=period)


def _limits(old: Fields) -> Fields:
    limit, median, count = np.zeros((3, SIGNS))
    errors = [ERROR, SEASONAL_ERROR]
    limit[errors] = np.minimum(old["limits.limit"][0] / np.array([1, LEAST_SPREAD]), HUGE)
    median[errors] = limit[errors] / 3
    count[errors] = _INHERITED_HOURS * (limit[ERROR] > 0)
    peaks = np.zeros((SIGNS, HOURS))
    peaks[:, :_INHERITED_HOURS] = limit[:, np.newaxis] / RULES[ERROR].margin
    maximum = peaks[:, 0].copy()
    # The old detector's running maxima of its like signs, so that one day does not set these.
    maximum[[PEAK, RISE, FALL]] = np.minimum(old["limits.record"][[1, 3, 4]], HUGE)
    return {
        "limits.limit": limit,
        "limits.median": median,
        "limits.maximum": maximum,
        "limits.count": count,
        "limits.hour_start": old["clock.age"],
        "limits.peaks": pack_sizes(peaks),
    }


def _recurrences(old: Fields, start: Floats) -> Fields:
    """The half hours that had trouble on two days or in two weeks running."""
    last = int(old["habits.slot"])
    errors = old["habits.errors"] > old["limits.limit"][0] / 2
    scores = np.repeat(old["habits.scores"] > 1, 2)

    def twice(ring: np.ndarray, period: int) -> list[int]:
        def near(slot: int) -> bool:
            return bool(ring.take(range(slot - 1, slot + 2), mode="wrap").any())

        slots = range(last - period + 1, last + 1)
        return [slot for slot in slots if near(slot) and near(slot - period)]

    slots = np.unique(twice(errors, HALF_HOURS) + twice(scores, 7 * HALF_HOURS))
    runs = np.split(slots, np.flatnonzero(np.diff(slots) > 1) + 1)[-REMEMBERED:]
    starts, ends, occasions = np.zeros((3, REMEMBERED))
    for i, run in enumerate(runs if len(slots) else []):
        starts[i], ends[i] = start + np.array([run[0], run[-1] + 1]) * HOUR / 2
        occasions[i] = NEWS
    return {
        "recurrences.newest": np.array(len(runs) - 1),
        "recurrences.starts": starts,
        "recurrences.ends": ends,
        "recurrences.above": pack_all(occasions / NEWS * HUGE),
        "recurrences.below": pack_all(occasions / NEWS * HUGE),
        "recurrences.occasions": occasions,
    }
