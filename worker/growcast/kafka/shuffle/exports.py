"""Tell every partition when a source exports, as its deltas may be on any of them."""

from growcast.formats.observation import Observation
from growcast.formats.repartition import Entry, Export
from growcast.pipeline.counters.awaited import source_of
from growcast.pipeline.counters.deltas import LEAST_STEP


class Exports:
    """For one run of entries in time order. An export that is told twice does no harm."""

    def __init__(self) -> None:
        self._told: dict[str, int] = {}

    def before(self, entry: Entry) -> Entry | None:
        """What the other partitions get before this observation, which has a declared type."""
        item = entry[0]
        assert isinstance(item, Observation)
        if not item.key or (time := item.timestamp) is None:
            return None
        source = source_of(item.key)
        if source in self._told and 2 * (time - self._told[source]) < LEAST_STEP:
            return None
        self._told[source] = time
        return Export(source, time), entry[1], entry[2], entry[3]
