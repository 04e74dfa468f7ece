"""The series keys of Prometheus samples, remembered by the text of their labels.

Every scrape repeats that text, and making a key of it is two thirds of decoding a sample.
"""

from sys import getsizeof

import msgspec

from growcast.formats.payloads.prometheus import subject

CAPACITY = 64 * 2**20
"""In bytes. It holds about 100,000 series with 8 labels, as many as a worker is sized for."""
_TURNOVER = 8
"""A full cache starts afresh once it has turned away this many times its capacity.

Scrapes go round their series, so evicting the oldest key would evict the next one wanted.
"""
_SLOT = 100
"""The bytes of an entry's tuple and its place in the dict."""

_parse_labels = msgspec.json.Decoder(dict[str, str]).decode


class SampleKeys(dict[tuple[str, bytes], str]):
    """Look up a name and its labels' JSON. Raises ValueError unless that is an object of texts."""

    def __init__(self, capacity: int = CAPACITY) -> None:
        self._capacity = capacity
        self._offered = 0

    def __missing__(self, sample: tuple[str, bytes]) -> str:
        name, labels = sample
        key = "".join(subject({"name": name, "labels": _parse_labels(labels)}))
        self._offered += _SLOT + getsizeof(name) + getsizeof(labels) + getsizeof(key)
        if self._offered <= self._capacity:
            self[sample] = key
        elif self._offered > (1 + _TURNOVER) * self._capacity:
            self.clear()
            self._offered = 0
        return key
