"""The detector of a series that format version 1 or 2 stored, which had another detector.

What was normal and how large the errors might be carry over. No limit starts tighter than the old
ones, so the upgrade itself flags nothing. Their own peaks take over within three weeks.
"""

import math
from typing import NamedTuple

import numpy as np

from growcast.model.arrays import Floats
from growcast.model.default.detect import statistics
from growcast.model.default.normal.hours import KEPT
from growcast.model.default.numerics import HUGE, TINY
from growcast.model.default.time.calendar import DAY, HOUR, WEEK
from growcast.model.detector_constants import (
    BLOCK_HOURS,
    BLOCKS,
    CAP,
    DAY_KNOTS,
    NOISE_KNOTS,
    RESOLUTION,
    RULES,
    WEEKS,
    YOUNG_BLOCKS,
)
from growcast.model.layout import Fields
from growcast.model.packing import cells_of, pack_blocks, pack_sizes, unpack_all, unpack_sizes

_BLOCKS = YOUNG_BLOCKS // 2
"""So many blocks of peaks stand for the old limits."""
_STRIDES_1 = (1, 2, 3, 4, 6, 12, 24, 48)
"""A slow series of version 1 used only every so many knots."""
_SIGNS_2 = ("error", "relative_error", "rise", "fall", "record", "variance", "stillness")
"""Version 2's statistics, in order, and how many peaks each needed to be judged."""
_PEAKS_2 = (0, 0, 24, 24, 48, 3, 3)
_ESTABLISHED_2 = 2
"""Trouble that had kept to the clock so often was expected."""


class _Past(NamedTuple):
    """What either version knew. Profiles are of shapes, at the times asked for; 0 is not known."""

    day: Floats
    week: Floats
    factors: Floats
    limits: dict[str, float]
    peaks: Floats
    """The largest errors, as they were and for their time of day, one for each block."""
    habits: list[tuple[float, float, float, bool]]
    """Stretches of trouble: their start and end, their size, and whether they were expected."""
    fields: dict[str, float]
    """Those that need only a new name."""


class _Times(NamedTuple):
    """As the profiles take them, counted from the series' start."""

    day: Floats
    noise: Floats
    hours: Floats
    """The middle of each hour that is kept, the oldest first."""
    width: float
    number: int
    """That of the hour before the present one, so that the next value begins an hour."""


def with_detector(old: Fields) -> Fields:
    """The fields, with today's detector in place of an old one."""
    if "detector.baseline.frame.level" in old:
        read = _read_version_2
    elif "habits.slot" in old:
        read = _read_version_1
    else:
        return old
    times = _times(old)
    with np.errstate(all="ignore"):
        past = read(old, times)
        new = {**past.fields, **_normal(old, past, times), **_limits(old, past)}
    kept = {name: cells for name, cells in old.items() if not name.startswith("detector.")}
    kept["incident.worst"] = np.array(HUGE)  # It is not known.
    return kept | {f"detector.{name}": np.asarray(cells) for name, cells in new.items()}


def _times(old: Fields) -> _Times:
    step, start = float(old["clock.step"]), old["clock.start"]
    now = float(old["clock.time"])
    if "clock.local" in old:
        now = float(old["clock.local"] - old["clock.start_offset"] - start)
    width = max(math.floor(step / HOUR + 0.5), 1) * HOUR
    number = math.floor((now + step / 2) / width) - 1
    hours = (np.arange(number - KEPT + 1, number + 1) + 0.5) * width - step / 2
    day, noise = (np.arange(knots) * DAY / knots for knots in (DAY_KNOTS, NOISE_KNOTS))
    return _Times(day, noise, hours, width, number)


def _read_version_1(old: Fields, times: _Times) -> _Past:
    """It had no baseline, so the forecaster's profiles serve."""
    age, step = old["clock.age"], float(old["clock.step"])
    level = old["seasons.day.level"] if age >= DAY else old["history.mean"]

    def profile(name: str, period: int, at: Floats) -> Floats:
        knots = old[name]
        if not 2 * step <= period <= age:
            return np.zeros(len(at))
        stride = max(k for k in _STRIDES_1 if k == 1 or k * period <= step * len(knots))
        places = np.arange(0, len(knots), stride) * period / len(knots)
        found = np.interp(at, places, knots[::stride], period=period)
        return np.where(found == 0, TINY, found)

    week = profile("seasons.week_profile", WEEK, times.hours)
    week = np.where(week == 0, 0.0, week + old["seasons.week.level"] - level)
    limit, records = float(old["limits.limit"][0]), old["limits.record"]
    # Where the week's level lags by more than a day's swing, it took growth for a shape.
    day, lag = profile("seasons.day_profile", DAY, times.day), level - old["seasons.week.level"]
    grows = age >= WEEK and abs(lag) > np.ptp(day) > 0
    shift = max(limit, *(RULES[statistics.DEPARTURE].margin * records[[3, 4]]))
    return _Past(
        day=day,
        week=week * (not grows),
        factors=profile("interval.hours", DAY, times.noise),
        limits={
            "error": limit,
            "rise": 2 * shift,
            "record": 2 * records[1],
        },
        peaks=np.zeros((2, _BLOCKS)),
        habits=_habits_1(old, limit),
        fields={
            "normal.least": HUGE * float(1 - old["history.signed"]),
            "normal.noise.size": float(old["interval.slow"]),
            "normal.baseline.frame.level": float(level),
            "normal.baseline.frame.gain": 1.0,
            "normal.baseline.rise": float(_finite(2 * lag * grows)),
            "normal.baseline.last": float(old["history.median"] - level),
            "statistics.height": float(old["history.mean"] - level),
        },
    )


def _habits_1(old: Fields, limit: float) -> list[tuple[float, float, float, bool]]:
    """It kept the largest error of each half hour for two days, and its score for two weeks."""
    last, half = int(old["habits.slot"]), HOUR / 2
    errors, scores = old["habits.errors"], np.repeat(old["habits.scores"], 2)
    habits = []
    for ring, least, unit, period in ((errors, limit / 2, 1, 48), (scores, 1, limit, 7 * 48)):
        near = np.max([np.roll(ring, by) for by in (-1, 0, 1)], axis=0)
        slots = np.arange(last - period + 1, last + 1)
        sizes = np.array([near[(slots - back) % len(near)] for back in (0, period)])
        twice = sizes.min(axis=0) > least
        for slot, size in zip(slots[twice], 2 * sizes.max(axis=0)[twice], strict=True):
            for day in range(7 * 48 // period):
                start = slot * half - day * DAY
                habits.append((start, start + half, size * unit, True))
    return habits


def _read_version_2(old: Fields, times: _Times) -> _Past:
    start, step = float(old["clock.start"]), float(old["clock.step"])
    prefix = "detector."
    known = {name.removeprefix(prefix): old[name] for name in old if name.startswith(prefix)}

    def number(name: str) -> float:
        return float(known.get(name, 0.0))

    def profile(cells: Floats, period: int, at: Floats) -> Floats:
        """Its cells counted from 1970."""
        index = ((at + start) // (period / len(cells))).astype(np.int64)
        return np.asarray(cells[index % len(cells)] * (2 * step <= period), np.float64)

    counts = known["limits.count"][: len(_SIGNS_2)]
    limits = known["limits.limit"][: len(_SIGNS_2)] * (1 + 2 / np.maximum(counts, 1))
    sizes = np.maximum(*(unpack_all(known[f"recurrences.{side}"]) for side in ("above", "below")))
    spans = known["recurrences.starts"] - start, known["recurrences.ends"] - start
    expected = known["recurrences.occasions"] >= _ESTABLISHED_2
    level, gain = number("baseline.frame.level"), number("baseline.frame.gain")
    fields = {
        "troubled": number("troubled"),
        "trouble.kind": number("trouble.kind"),
        "trouble.since": start + number("trouble.start"),
        "trouble.worst": HUGE,
        "statistics.height": number("signs.mean") - level,
        "normal.least": number("signs.least") and HUGE,
        "normal.noise.size": number("spread.size"),
        "normal.baseline.frame.level": level,
        "normal.baseline.frame.gain": gain,
        "normal.baseline.last": number("baseline.recent") / (gain or 1),
        "normal.change.end": number("change.remembered") * number("change.memory_end"),
        "normal.change.start": number("change.probation_end") - 2 * DAY,
        "normal.change.noise": 1.0,
        "normal.change.other.level": number("change.before.level"),
        "normal.change.other.gain": number("change.before.gain"),
        "normal.change.other.unit": 1 / (number("change.widening") or 1),
    }
    for onset in ("trouble_onset", "incident_onset"):
        fields |= {f"{onset}.frame.level": level, f"{onset}.frame.gain": gain}
        fields |= {f"{onset}.frame.unit": 1.0}
        fields[f"{onset}.size"] = abs(float(old["value"] - old["incident.usual"]))
    return _Past(
        day=profile(unpack_all(known["baseline.day_means"]), DAY, times.day),
        week=profile(unpack_all(known["baseline.week_means"]), WEEK, times.hours),
        factors=profile(known["spread.factors"], DAY, times.noise),
        limits={
            name: float(limit)
            for name, limit, count, least in zip(_SIGNS_2, limits, counts, _PEAKS_2, strict=True)
            if count >= least
        },
        peaks=np.sort(_blocks(known["limits.peaks"][:2]))[:, -_BLOCKS:],
        habits=[each for each in zip(*spans, sizes, expected, strict=True) if each[2]],
        fields=fields,
    )


def _blocks(hourly: Floats) -> Floats:
    return unpack_sizes(hourly.reshape(len(hourly), -1, BLOCK_HOURS).max(axis=2))


def _normal(old: Fields, past: _Past, times: _Times) -> dict[str, Floats | float]:
    """The week's profile is the one earlier week, so normal is between that and the day's."""
    age, step = float(old["clock.age"]), float(old["clock.step"])
    since = times.hours[-1] - times.hours
    habits = np.zeros(KEPT)
    for start, end, size, expected in past.habits:
        for week in range(WEEKS if expected else 1):
            first, last = (
                (time - week * WEEK - times.hours[0]) / times.width for time in (start, end)
            )
            near = habits[max(round(first), 0) : max(round(last) + 1, 0)]
            np.maximum(near, size, out=near)
    day = np.interp(times.hours, times.day, past.day, period=DAY)
    weekly = (since < WEEK) & (past.week != 0)
    means = _finite(np.where(past.week != 0, past.week, day))
    factors = np.maximum(1 + np.interp(times.hours, times.noise, past.factors, period=DAY), 0)
    edges = np.abs(np.diff(past.day, append=past.day[0])) * (past.day != 0)
    near = (times.hours[:, np.newaxis] + np.linspace(-0.5, 0.5, 13) * times.width) // times.day[1]
    edges = edges[near.astype(np.int64) % DAY_KNOTS].max(axis=1) * (step < HOUR)
    jumps = _finite(np.max([habits, edges, past.fields["normal.noise.size"] * factors], axis=0))
    blocks = pack_blocks(means, jumps, _finite(habits))
    blocks[0][~(weekly | (habits > 0))] = 0
    ring = (np.roll(column, times.number + 1) for column in blocks)
    names = (f"normal.baseline.hours.{name}" for name in ("scales", "means", "jumps", "departures"))
    return {
        **dict(zip(names, ring, strict=True)),
        "normal.baseline.hours.width": times.width,
        "normal.baseline.hours.number": times.number,
        "normal.baseline.frame.unit": 1.0,
        "normal.baseline.age": age if past.week.any() else min(age, DAY + step),
        "normal.baseline.lowest": min(past.day.min(), 0.0),
        "normal.baseline.highest": max(past.day.max(), 0.0),
        "normal.baseline.day": cells_of(_finite(past.day)),
        "normal.noise.count": float(old["step"]),
        "normal.noise.factors": cells_of(past.factors),
        "statistics.motion": past.fields["normal.noise.size"],
    }


def _limits(old: Fields, past: _Past) -> dict[str, Floats | float]:
    """A statistic that the old detector lacked starts with a limit that is surely wide enough."""
    error, known = past.limits["error"], past.limits
    level = max(error, known.get("rise", 2 * error), known.get("fall", 0.0))
    limits = np.full(len(RULES), level)
    limits[[statistics.RISE, statistics.FALL]] = error
    limits[statistics.RELATIVE_ERROR] = known.get("relative_error", error)
    limits[statistics.RECORD] = max(known.get("record", 0.0), level)
    limits[statistics.VARIANCE] = known.get("variance", error)
    limits[statistics.ABSENCE] = -math.log(RESOLUTION)
    limits[statistics.STILLNESS] = known.get("stillness", limits[statistics.ABSENCE])
    limits = _finite(limits)

    full = BLOCK_HOURS * max(HOUR / float(old["clock.step"]), 1.0)
    count, peaks = _BLOCKS, np.zeros((len(RULES), BLOCKS))
    peaks[:, :count] = (limits / [min(rule.margin, CAP) for rule in RULES])[:, np.newaxis]
    median, errors = peaks[statistics.RISE, 0], slice(statistics.DEPARTURE)
    peaks[errors, :count] = np.maximum(peaks[errors, :count], _finite(past.peaks[[0, 0, 1]]))
    return {
        "limits.limit": limits,
        "limits.median_error": median / 2,
        "limits.length": min(max(float(old["step"]) / count, BLOCK_HOURS), full),
        "limits.count": count,
        "limits.peaks": pack_sizes(peaks),
    }


def _finite(numbers: Floats) -> Floats:
    return np.clip(np.nan_to_num(numbers), -HUGE, HUGE)
