"""The keys of a histogram whose sum and count come as separate samples, as in Prometheus."""

import re

_HALF = re.compile(r"([^{]+)_(sum|count)(\{.*)?", re.DOTALL)


def split_half(key: str) -> tuple[str, str, str] | None:
    """The histogram's name, which half this is, and the labels.

    >>> split_half("wait_seconds_sum{job=till}")
    ('wait_seconds', 'sum', '{job=till}')
    """
    half = _HALF.fullmatch(key) if "_sum" in key or "_count" in key else None
    return (half[1], half[2], half[3] or "") if half else None


def partition_key(key: str) -> str:
    """What to partition by, so that a sum meets its count.

    >>> partition_key("wait_seconds_sum{job=till}"), partition_key("up{job=till}")
    ('wait_seconds_count{job=till}', 'up{job=till}')
    """
    half = split_half(key)
    return f"{half[0]}_count{half[2]}" if half else key
