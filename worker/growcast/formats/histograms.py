"""The keys of a histogram whose sum and count come as separate samples, as in Prometheus."""

import re

_HALF = re.compile(r"([^{]+)_(sum|count)(\{.*)?", re.DOTALL)
_MEAN = re.compile(r"([^{]+):mean(\{.*)?", re.DOTALL)


def split_half(key: str) -> tuple[str, str, str] | None:
    """The histogram's name, which half this is, and the labels.

    >>> split_half("wait_seconds_sum{job=till}")
    ('wait_seconds', 'sum', '{job=till}')
    """
    half = _HALF.fullmatch(key) if "_sum" in key or "_count" in key else None
    return (half[1], half[2], half[3] or "") if half else None


def partition_key(key: str) -> str:
    """What to partition by, so that a sum meets its count, where their mean is kept.

    >>> partition_key("wait_seconds_sum{job=till}"), partition_key("up{job=till}")
    ('wait_seconds_count{job=till}', 'up{job=till}')
    """
    if mean := ":mean" in key and _MEAN.fullmatch(key):
        return f"{mean[1]}_count{mean[2] or ''}"
    half = split_half(key)
    return f"{half[0]}_count{half[2]}" if half else key
