"""A histogram whose sum and count come as samples of their own gets a third series, its mean."""

from growcast.formats.counter_state import MeanState
from growcast.formats.snapshot import Cursor
from growcast.pipeline.series import Partition

Half = tuple[str, str, str]
"""The histogram's name, `sum` or `count`, and the labels."""

_OTHER = {"sum": "count", "count": "sum"}
_WAITING = 8
"""Prometheus' shards send on their own, so one half may be a few scrapes ahead of the other."""


def other_key(half: Half) -> str:
    return f"{half[0]}_{_OTHER[half[1]]}{half[2]}"


def mean_key(half: Half) -> str:
    return f"{half[0]}:mean{half[2]}"


def has_other(partition: Partition, half: Half) -> bool:
    """Whether the other half has been seen. Their mean knows, even if a rule drops that half."""
    mean = partition.series.get(mean_key(half))
    state = mean.cursor.mean if mean else None
    if state and (state.last or any(each[1] != half[1] for each in state.halves)):
        return True
    return other_key(half) in partition.series


def confirm(partition: Partition, key: str) -> None:
    """Tell a half that the other exists, and so that it is a counter."""
    series = partition.series.get(key)
    evidence = series and series.cursor.evidence
    if series and evidence and evidence.awaits_half and partition.position >= series.known:
        partition.note_change(series)
        evidence.paired = True


def pair(cursor: Cursor, half: str, time: int, value: float) -> tuple[float, float] | None:
    """Keep a half in the mean's cursor until the other comes, and then give the sum and count."""
    state = cursor.mean = cursor.mean or MeanState()
    for waiting in state.halves:
        if waiting[:2] == (time, _OTHER[half]):
            state.halves = tuple(each for each in state.halves if each[0] != time)
            return (value, waiting[2]) if half == "sum" else (waiting[2], value)
    state.halves = (*state.halves, (time, half, value))[-_WAITING:]
    return None
