"""What is stored of a counter between its samples. Times and spans are in milliseconds."""

from typing import Literal

import msgspec


class Reading(msgspec.Struct, frozen=True, gc=False, omit_defaults=True):
    time: int
    total: float
    """Of a histogram, its count."""
    start: int | None = None
    sum: float = 0.0
    """Of a histogram's values."""


class Fall(msgspec.Struct, frozen=True, gc=False, omit_defaults=True):
    peak: Reading
    """The last before it."""
    to: float
    rate: float
    """The last before it."""
    samples: int = 0
    """Since then."""


class Doubt(msgspec.Struct, frozen=True, gc=False, omit_defaults=True):
    """Falls that may yet turn out to have been stray readings, and no restarts."""

    falls: tuple[Fall, ...] = ()
    held: tuple[Reading, ...] = ()
    """Readings that wait for later ones to tell."""


class RateState(msgspec.Struct, gc=False, omit_defaults=True):
    rate: float = 0.0
    """The last one."""
    restarted: bool = False
    """The last sample had a new start time."""
    sample_time: int = 0
    """Of the last sample, even if it was passed over."""
    gaps: tuple[int, int, int] = (0, 0, 0)
    """Between the last samples, newest first."""
    last_span: int = 0
    usual_span: int = 0
    held_increase: float = 0.0
    """Of a short interval that waits to be joined to the next."""
    held_span: int = 0
    doubt: Doubt | None = None


class MeanState(msgspec.Struct, gc=False, omit_defaults=True):
    last: tuple[int, float, float] | None = None
    """The time, sum and count of the histogram's last point."""
    halves: tuple[tuple[int, str, float], ...] = ()
    """The time, `sum` or `count`, and value of samples that wait for their other half."""
    rate: float = 0.0
    """Of events, up to the last point."""
    restarted: bool = False
    """The last point had a new start time."""
    doubt: Doubt | None = None


class DeltaState(msgspec.Struct, gc=False, omit_defaults=True):
    """Of a series whose points each cover one interval."""

    step: int = 0
    """The usual interval, or 0 if it is not known."""
    last_span: int = 0
    width: int = 0
    """From the start of the last point to its time."""
    loose: bool = False
    """Its start times are those of first events, and not of intervals."""
    is_mean: bool = False
    """An interval with no events has no value, and not 0."""
    end: int = 0
    """The time of the last point, even if that was a zero which the source left out."""
    own_end: int = 0
    """The time of the last point that the source sent, and the partition's clock then."""
    seen: int = 0
    missed: int | None = None
    """When the source last exported, if it has sent no point of this series since."""
    lag: int = 0
    """How far the source's other series were ahead when the last point came."""
    key: str | None = None
    """With `identity`, what its points come under. None if no zeros are made for it."""
    identity: str = ""


class Evidence(msgspec.Struct, gc=False, omit_defaults=True):
    """Whether a series of no declared type is a counter."""

    verdict: Literal["counter", "possible", "unknown", "half"]
    """A `half` is named as a histogram's sum or count, and waits one sample for the other."""
    paired: bool = False
    """The other half has been seen."""
    awaits_half: bool = False
    time: int | None = None
    value: float = 0.0
    earlier_value: float = 0.0
    rises: int = 0
    falls: int = 0
