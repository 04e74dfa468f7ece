"""A short cut for the commonest records of one sample, with the full decoder's results."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from math import isfinite
from typing import Annotated

import msgspec

from growcast.formats.checks import Refusal
from growcast.formats.observation import MAX_NAME_LENGTH, Item, Observation
from growcast.formats.payloads.limits import MAX_RECORD_BYTES
from growcast.formats.payloads.options import PayloadOptions
from growcast.formats.payloads.own_forecasts import read_forecasts
from growcast.formats.payloads.sample_keys import SampleKeys
from growcast.formats.payloads.scalars import TimeReader
from growcast.formats.timestamps import MICROS_FROM, MILLIS_FROM

_Name = Annotated[str, msgspec.Meta(min_length=1, max_length=MAX_NAME_LENGTH)]
_NO_LABELS = msgspec.Raw()
_COMMA = ord(",")


class _Sample(msgspec.Struct, forbid_unknown_fields=True, gc=False):
    """Our own JSON or Prometheus' at its cleanest. msgspec refuses NaN and broken text in it."""

    value: float | str
    key: _Name | msgspec.UnsetType | None = msgspec.UNSET
    timestamp: int | float | Annotated[str, msgspec.Meta(max_length=64)] | None = None
    name: _Name | None = None
    labels: msgspec.Raw = _NO_LABELS
    forecasts: dict[str, float | None] | None = None


def with_fast_path(
    decode_any: Callable[[bytes], Sequence[Item]], options: PayloadOptions, read_time: TimeReader
) -> Callable[[bytes], Sequence[Item]]:
    reads_own = options.format in ("auto", "json")
    reads_prometheus = options.format in ("auto", "prometheus")
    if options.has_paths or not (reads_own or reads_prometheus):
        return decode_any
    parse = msgspec.json.Decoder(_Sample | float).decode
    may_be_millis = options.timestamp_unit in (None, "ms")
    read_scrape_time = lru_cache(maxsize=1024)(read_time)  # a scrape's samples share it
    keys = SampleKeys()

    def decode(data: bytes) -> Sequence[Item]:
        if len(data) > MAX_RECORD_BYTES:
            return decode_any(data)
        try:
            sample = parse(data)
            if not isinstance(sample, _Sample):
                return (Observation(sample),) if reads_own else decode_any(data)
            value, time, name, labels = sample.value, sample.timestamp, sample.name, sample.labels
            if name is None and labels is _NO_LABELS:
                if reads_own and type(value) is float:
                    if not (
                        type(time) is int and may_be_millis and MILLIS_FROM <= time < MICROS_FROM
                    ):
                        time = read_time(time)
                    observation = Observation(value, sample.key or None, time)
                    if sample.forecasts:
                        observation.forecasts = read_forecasts(sample.forecasts)
                    return (observation,)
            elif reads_prometheus and name and sample.key is msgspec.UNSET:
                text = bytes(labels)
                # One comma more could part off an earlier `labels`, which nothing has checked.
                if data.count(_COMMA) - text.count(_COMMA) > (2 if time is None else 3):
                    return decode_any(data)
                key, number = keys[name, text], float(value)
                is_number = not (isinstance(value, str) and "_" in value)
                if is_number and isfinite(number) and len(key) <= MAX_NAME_LENGTH:
                    time = read_scrape_time(time) if isinstance(time, str) else read_time(time)
                    return (Observation(number, key, time),)
        except (ValueError, RecursionError, Refusal):
            pass
        return decode_any(data)

    return decode
