"""What the formats with a sample on each line share."""

from collections.abc import Callable
from math import isnan

from growcast.formats.checks import Refusal, checked, missing
from growcast.formats.observation import Item, Kind
from growcast.formats.payloads.limits import Batch
from growcast.formats.payloads.scalars import read_number


def read_each(data: bytes, batch: Batch, read_line: Callable[[str], None]) -> None:
    """A bad line costs only itself."""
    batch.expect(data.count(b"\n") + 1)
    for line in filter(None, map(str.strip, data.decode(errors="surrogateescape").split("\n"))):
        try:
            read_line(line)
        except Refusal as refusal:
            batch.add(refusal.rejection)


def sample(raw: object, key: str, timestamp: int | None, kind: Kind = "untyped") -> Item:
    """The item of a format in which null and NaN stand for no value."""
    try:
        if raw is None or isnan(value := read_number(raw)):
            return missing(key, timestamp)
    except Refusal as refusal:
        return refusal.rejection
    return checked(value, key, timestamp, kind)
