"""Durations, as settings and arguments give them: seconds, or numbers with units."""

import contextlib
import math
import re
from datetime import timedelta
from numbers import Real
from typing import Any, cast

from growcast.errors import GrowcastError

Duration = float | str | timedelta

_UNITS = {"y": 31_536_000, "w": 604_800, "d": 86_400, "h": 3600, "m": 60, "s": 1, "ms": 0.001}
_PART = r"(\d+\.?\d*|\.\d+) ?(ms|[ywdhms]) ?"


class DurationError(GrowcastError, ValueError):
    """Something that should be a duration is none."""


def to_seconds(duration: object) -> float:
    """Read a duration. Units are written as in Prometheus.

    >>> [to_seconds(duration) for duration in (90, "90", "15m", "1h30m", "14d", "1y")]
    [90.0, 90.0, 900.0, 5400.0, 1209600.0, 31536000.0]
    """
    seconds = math.nan
    if isinstance(duration, timedelta):
        seconds = duration.total_seconds()
    elif type(duration).__name__ == "timedelta64":  # NumPy's, which counts as a Real.
        return to_seconds(cast(Any, duration).astype("m8[us]").item())
    elif isinstance(duration, str) and re.fullmatch(f"(?:{_PART})+", duration.strip()):
        seconds = sum(float(count) * _UNITS[unit] for count, unit in re.findall(_PART, duration))
    elif isinstance(duration, str | Real) and not isinstance(duration, bool):
        with contextlib.suppress(ValueError, OverflowError):
            seconds = float(duration)
    if not math.isfinite(seconds):
        raise DurationError(
            f"{duration!r} is not a duration: give seconds, or a unit as in 90s, 15m, 4h or 14d"
        )
    return seconds


def duration_text(seconds: float) -> str:
    """A duration in the largest unit up to days that divides it.

    >>> [duration_text(seconds) for seconds in (0.1, 90, 3600, 604800)]
    ['0.1s', '90s', '1h', '7d']
    """
    for unit in "dhm":
        if seconds and seconds % _UNITS[unit] == 0:
            return f"{seconds // _UNITS[unit]:.0f}{unit}"
    return f"{seconds:.15g}s"
