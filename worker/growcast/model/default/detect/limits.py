"""How large each signal may be before it is an anomaly. Reviewed once a block of steps.

A limit has a floor, which normal noise all but never passes. Most real series pass it daily, so
the limit also rises with the signal's slowly fading record, but only as far as the series is wild,
that is, as its errors are unlike normal ones. In a tame series one incident cannot hide the next.
"""

import math
from typing import Annotated, NamedTuple

from growcast.model.arrays import Floats
from growcast.model.compiled import inner
from growcast.model.default.cycles.clock import MINUTE, Clock
from growcast.model.default.detect.signals import CALM, ERROR, SIGNALS
from growcast.model.default.numerics import HUGE, TINY, clip

BLOCK = 32


class Rule(NamedTuple):
    times_usual: float
    times_size: float
    """The floor is the larger of these multiples: of the signal's usual size, and of an error's."""
    times_record: float
    room: float
    """How many floors high a record can lift the limit of a tame series."""
    settling: float
    """The age in steps at which the limit is still doubled for want of experience."""


_ERROR = Rule(times_usual=5.6, times_size=6.0, times_record=1.75, room=0.9, settling=40.0)
_DISTANCE = Rule(times_usual=3.0, times_size=10.0, times_record=1.25, room=5.0, settling=90.0)
_SHIFT = Rule(times_usual=7.0, times_size=2.0, times_record=1.0, room=1.0, settling=90.0)
_NOISE = Rule(times_usual=2.2, times_size=1.8, times_record=1.3, room=5.0, settling=40.0)
_CALM = Rule(times_usual=4.5, times_size=1.4, times_record=2.0, room=1.5, settling=40.0)
_RULES = (_ERROR, _DISTANCE, _DISTANCE, _SHIFT, _SHIFT, _NOISE, _CALM)
"""In the order of the signals."""

_USUAL_RATE = 0.12
_USUAL_CAP = 3.0
_RECORD_CAP = 10.0
"""A block can set a record of at most so many limits."""
_FADE = 0.004
_MOST_FADE = 0.25
"""A record loses the first each block at 5 minutes a step or less, up to the second at an hour."""

_NORMAL_PEAK = 3.0
"""The largest of a block's normal errors, over their mean size."""
_WILD_RATE = 0.005
_TAME = 0.2
"""A little above the wildness of normal errors."""
_WILD_GAIN = 7.0
_REPEAT_GAIN = 2.0
_CHANCE_REPEATS = 5.0
"""Each repeat beyond these adds to the gain, so that a recurring error becomes normal."""
_REPEAT = 0.85
_REPEAT_FADE = 0.01


class Limits:
    limit: Annotated[Floats, SIGNALS]
    peak: Annotated[Floats, SIGNALS]
    total: Annotated[Floats, SIGNALS]
    """With `peak`, over the present block."""
    usual: Annotated[Floats, SIGNALS]
    record: Annotated[Floats, SIGNALS]
    size: float
    """The usual size of an error when the block began."""
    wildness: float
    """How far a block's largest error tends to be from a normal one, in logs: 0 to 1."""
    repeats: float
    """A fading count of blocks with a large error close to the record, as a sawtooth has."""


@inner
def excess(limits: Limits, signals: Floats) -> float:
    """Note the signals, and return the largest as a multiple of its limit."""
    largest = 0.0
    for k in range(SIGNALS):
        largest = max(largest, signals[k] / max(limits.limit[k], TINY))
        limits.peak[k] = max(limits.peak[k], signals[k])
        limits.total[k] += abs(signals[k])
    return largest


@inner
def review(limits: Limits, clock: Clock, step: float, size: float) -> None:
    """Close a block, and set the limits for the next. `size` is an error's usual size."""
    newest = BLOCK / step
    slack = _slack(limits, size, newest)
    fade = clip(_FADE * (clock.step / (5 * MINUTE)) ** 2, _FADE, _MOST_FADE)
    for k, rule in enumerate(_RULES):
        unit = 1.0 if k == CALM else size
        seen = limits.total[k] / BLOCK
        if step > BLOCK:
            seen = min(seen, _USUAL_CAP * max(limits.usual[k], unit / 10))
        limits.usual[k] += max(_USUAL_RATE, newest) * (seen - limits.usual[k])
        floor = max(rule.times_usual * limits.usual[k], rule.times_size * unit)

        peak = min(limits.peak[k], _RECORD_CAP * max(limits.limit[k], floor))
        limits.record[k] = max(limits.record[k] * (1 - fade), peak)
        limit = max(floor, min(rule.times_record * limits.record[k], rule.room * slack * floor))
        limits.limit[k] = min(limit * (1 + (rule.settling / step) ** 2), HUGE)
        limits.peak[k] = limits.total[k] = 0.0


@inner
def _slack(limits: Limits, size: float, newest: float) -> float:
    """Learn the block's wildness, and return the factor by which it gives records more room."""
    peak = limits.peak[ERROR] / (_NORMAL_PEAK * (limits.size or size))
    wildness = abs(math.log(clip(peak, 1 / math.e, math.e)))
    limits.wildness += max(_WILD_RATE, newest) * (wildness - limits.wildness)
    limits.size = size
    repeated = limits.peak[ERROR] > max(_REPEAT * limits.record[ERROR], _ERROR.times_size * size)
    limits.repeats += repeated - _REPEAT_FADE * limits.repeats
    gain = _WILD_GAIN + _REPEAT_GAIN * max(limits.repeats - _CHANCE_REPEATS, 0.0)
    return math.exp(gain * max(limits.wildness - _TAME, 0.0))
