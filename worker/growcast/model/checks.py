"""Checks on settings. Each returns the value in a plain Python type, or names what is wrong."""

import contextlib
import math
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any

from growcast.errors import GrowcastError


def as_list(given: object) -> list[Any]:
    """A setting that takes several items: None, one, an iterable, or text with commas."""
    if given is None or isinstance(given, str):
        return [part.strip() for part in (given or "").split(",") if part.strip()]
    return list(given) if isinstance(given, Iterable) and not isinstance(given, bytes) else [given]


def check_count(name: str, value: object, least: int, most: int = 2**53) -> int:
    if not isinstance(value, Integral) or isinstance(value, bool):
        raise GrowcastError(f"{name} must be a whole number, not {value!r}")
    if int(value) < least:
        raise GrowcastError(f"{name} must be at least {least}, not {value}")
    if int(value) > most:
        raise GrowcastError(f"{name} must be at most {most}, not {value}")
    return int(value)


def check_finite(name: str, value: object) -> float:
    if isinstance(value, Real) and not isinstance(value, bool):
        with contextlib.suppress(OverflowError):
            if math.isfinite(value):
                return float(value)
    raise GrowcastError(f"{name} must be a finite number, not {value!r}")


def check_positive(name: str, value: object) -> float:
    number = check_finite(name, value)
    if number <= 0:
        raise GrowcastError(f"{name} must be above 0, not {value}")
    return number


def check_rates(alpha: object, eta: object) -> tuple[float, float]:
    share = check_finite("alpha", alpha)
    if not 0 <= share <= 1:
        raise GrowcastError(f"alpha must be between 0 and 1, not {alpha}")
    return share, check_positive("eta", eta)
