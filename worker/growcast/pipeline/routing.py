"""Where an observation of a scattered topic is sent, so that its series meets in one place."""

import zlib
from collections.abc import Callable

from growcast.formats.histograms import partition_key, split_half
from growcast.formats.observation import MAX_NAME_LENGTH, Rejection, Skip
from growcast.pipeline.counters.histograms import mean_key, other_key
from growcast.pipeline.registry import DROPPED, NAME_TOO_LONG
from growcast.pipeline.rules import Plan
from growcast.pipeline.series import Partition, Series


def route(
    plan_of: Callable[[str], Plan | None], partition: Partition, key: str | None
) -> int | Rejection | Skip:
    """The hash to partition by, or why the observation need not travel."""
    if key and len(key) > MAX_NAME_LENGTH:
        return NAME_TOO_LONG
    if (plan := plan_of(partition.name_of(key))) is None:
        # A histogram's sum or count also serves the other, and their mean.
        half = split_half(key or "")
        served = (other_key(half), mean_key(half)) if half else ()
        return hash_of(key) if any(plan_of(partition.name_of(each)) for each in served) else DROPPED
    return hash_of(plan.join.key_of(key) if plan.join and key else key)


def route_series(plan_of: Callable[[str], Plan | None], series: Series) -> int:
    """The hash of the observations that a series learns from."""
    partition, shared_key = series.partition, series.cursor.shared_key
    key = series.key if shared_key is None else shared_key
    routed = route(plan_of, partition, partition.key_of(series.origin) if series.origin else key)
    return routed if isinstance(routed, int) else hash_of(key)


def hash_of(key: str | None) -> int:
    """State lies where this has sent its series, so it must never change."""
    return zlib.crc32(partition_key(key or "").encode())
