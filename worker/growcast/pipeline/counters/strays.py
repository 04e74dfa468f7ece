"""Tell a counter's restart from stray low readings, after which it goes on from where it was.

Only what follows a fall can tell. So each fall is remembered for a while, and a reading whose rate
would be alarming waits for the next ones.
"""

from typing import NamedTuple

from msgspec.structs import replace

from growcast.formats.counter_state import Doubt, Fall, Reading
from growcast.pipeline.counters.rates import SLIGHT_FALL

_FAR = 10
"""One amount dwarfs another if it is this many times as large."""
_LEAP = 3
"""An increase this many times the usual one is no noise."""
_WAIT_AT_ZERO, _WAIT_IF_HIGH = 1, 5
"""In samples. A rate of 0 may be an outage, whose alert should not wait long."""
_MEMORY_SAMPLES, _MEMORY = 10, 3_600_000
"""A fall is forgotten after so many samples and so many milliseconds, whichever is longer."""
_MAX_FALLS = 8


class Judgement(NamedTuple):
    doubt: Doubt | None
    """What to remember."""
    accepted: tuple[Reading, ...]
    """The readings to take now, oldest first. If there are any, the new one is the last."""
    back_to: Reading | None = None
    """The last true reading, if those that have been taken since were strays."""


def judge(
    doubt: Doubt | None, last: Reading, rate: float, renews_start: bool, reading: Reading
) -> Judgement:
    """`last` is the last reading that was taken, and `rate` the increase a second up to it.

    `renews_start` says that `last` had a new start time. Some sources give one to every point.
    """
    falls, held = (doubt.falls, doubt.held) if doubt else ((), ())
    previous = held[-1] if held else last
    says_restart = reading.start is not None and reading.start > previous.time and not renews_start
    if reading.time < previous.time:
        return Judgement(None, (*held, reading))

    falls = tuple(replace(f, samples=f.samples + 1) for f in falls if _is_recent(f, reading))
    for number, fall in enumerate(falls):
        if not says_restart and _goes_on_from(fall, previous, reading):
            true = tuple(each for each in held if each.time <= fall.peak.time)
            back_to = fall.peak if fall.peak.time < last.time else None
            return Judgement(_doubt(falls[:number], reading), (*true, reading), back_to)

    if reading.total < previous.total:
        falls = (*falls, Fall(previous, reading.total, rate))[-_MAX_FALLS:]
    waiting = (*held, reading)
    keeps_pace = held and 0 < previous.total < _FAR * (reading.total - previous.total)
    if says_restart or keeps_pace or len(held) >= max(_wait(last, rate, r) for r in waiting):
        return Judgement(_doubt(falls, reading), waiting)
    return Judgement(Doubt(falls, waiting), ())


def _doubt(falls: tuple[Fall, ...], reading: Reading) -> Doubt | None:
    still_open = tuple(fall for fall in falls if reading.total < fall.peak.total)
    return Doubt(still_open) if still_open else None


def _is_recent(fall: Fall, reading: Reading) -> bool:
    return fall.samples < _MEMORY_SAMPLES or reading.time - fall.peak.time <= _MEMORY


def _goes_on_from(fall: Fall, previous: Reading, reading: Reading) -> bool:
    """Whether the counter has leapt back to about where it would be, had it never fallen."""
    peak = fall.peak
    leap, beyond = reading.total - previous.total, reading.total - peak.total
    if beyond < 0 or (reading.start is not None and peak.time < reading.start <= previous.time):
        return False
    if leap <= _LEAP * _usual(fall.rate, previous, reading):
        return False  # A quick counter has restarted, and passes its old total at its own pace.
    # A burst after a restart may show any one of these signs by chance.
    usual = _usual(fall.rate, peak, reading)
    all_at_once = _FAR * (previous.total - fall.to) < leap
    lands_close = _FAR * (beyond + _grain(reading)) < leap
    kept_its_pace = usual / 2 < beyond < 2 * usual
    return all_at_once + lands_close + kept_its_pace >= 2


def _wait(last: Reading, rate: float, reading: Reading) -> int:
    """For how many samples to hold a reading, by the rate that it would give as a restart."""
    if reading.total >= SLIGHT_FALL * last.total:
        return 0
    if reading.total > _FAR * (_usual(rate, last, reading) + _grain(reading)):
        return _WAIT_IF_HIGH
    return _WAIT_AT_ZERO if rate and not reading.total else 0


def _usual(rate: float, since: Reading, until: Reading) -> float:
    return rate * (until.time - since.time) / 1000


def _grain(reading: Reading) -> float:
    """A count of rare events may be off by one by chance, whatever its last rate was."""
    return 1.0 if reading.total.is_integer() else 0.0
