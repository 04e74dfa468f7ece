"""Where windows and orders meet a partition's input.

They come by the wall clock, and change what is learned. So a journal notes the offset at which each
came. It is stored with the commit, and a replay goes by it.
"""

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

from msgspec.structs import replace

from growcast.formats.order import Act, Order, StoredJournal, Tenure, Window
from growcast.pipeline.orders.book import LAPSE
from growcast.pipeline.orders.windows import matches, windows_of
from growcast.pipeline.series import Partition, ReplayStart, Series
from growcast.pipeline.stream import Record


class Journal:
    def __init__(self, stored: StoredJournal | None = None) -> None:
        self.changed = False
        """Since it was stored."""
        self._stored = stored or StoredJournal()
        self._replayed = 0
        """The acts before this offset need no replay, or have had it."""

    @property
    def is_empty(self) -> bool:
        return not (self._stored.tenures or self._stored.acts)

    def begin_replay(self, partition: Partition, start: int) -> None:
        stored, self._replayed = self._stored, start
        if stored.generation != partition.generation:  # Its offsets are those of another log.
            tenures = [Tenure(each.window, 0) for each in stored.tenures if each.end is None]
            acts = [replace(act, offset=-1) for act in stored.acts]
            self._stored = StoredJournal(partition.generation, tenures, acts)
            self.changed = not self.is_empty

    def assume(self, windows: Iterable[Window]) -> None:
        """In place of a journal that was lost: these have always been in force."""
        if self.is_empty:
            self._stored.tenures = [Tenure(window, 0) for window in dict.fromkeys(windows)]
            self.changed = not self.is_empty

    def stretches(
        self, partition: Partition, records: Sequence[Record]
    ) -> Iterator[Sequence[Record]]:
        """Split the records of a replay at its entries. Process each stretch before the next."""
        offsets, tenures = [record.offset() for record in records], self._stored.tenures
        marks = [act.offset for act in self._stored.acts]
        marks += (mark for each in tenures for mark in (each.first, each.end or 0))
        cuts = {0, len(records), *(bisect_left(offsets, mark) for mark in marks)}
        for first, end in pairwise(sorted(cuts)):
            self.replay_to(partition, offsets[first])
            yield records[first:end]

    def replay_to(self, partition: Partition, offset: int) -> None:
        """Do again what was done before the record at this offset."""
        for act in self._stored.acts:
            if self._replayed <= act.offset <= offset:
                _carry_out(partition, act)
        self._replayed = offset + 1
        self._put_in_force(partition, offset)

    def set_windows(self, partition: Partition, windows: Iterable[Window]) -> None:
        """From the partition's position on."""
        tenures, position = self._stored.tenures, partition.position
        wanted = dict.fromkeys(windows)
        held = {tenure.window: tenure for tenure in tenures if tenure.end is None}
        for window in held.keys() - wanted.keys():
            held[window].end = position
        tenures += [Tenure(window, position) for window in wanted if window not in held]
        self.changed |= held.keys() != wanted.keys()
        self._put_in_force(partition, position)

    def take(
        self, partition: Partition, orders: Iterable[Order]
    ) -> list[tuple[Order, list[Series]]]:
        """Carry out those that are new to the partition, and return each with its series."""
        known = {act.id for act in self._stored.acts}
        taken = []
        for order in orders:
            if order.action in ("mute", "accept") and order.id not in known:
                accept = order.action == "accept"
                act = Act(order.id, order.timestamp, order.match, accept, partition.position)
                self._stored.acts.append(act)
                self.changed = True
                taken.append((order, _carry_out(partition, act)))
        return taken

    def dump(self, partition: Partition, now: int) -> StoredJournal:
        """Without what no replay will meet again. Store the partition's marker with it."""
        stored, start = self._stored, partition.replay_start().offset
        stored.tenures = [each for each in stored.tenures if each.end is None or each.end > start]
        # An act outlives its order's lapse, or a worker with a slow clock would repeat it.
        stored.acts = [a for a in stored.acts if a.offset >= start or a.timestamp > now - 2 * LAPSE]
        self.changed = False
        return stored

    def _put_in_force(self, partition: Partition, offset: int) -> None:
        begun = (each for each in self._stored.tenures if each.first <= offset)
        windows = (each.window for each in begun if each.end is None or offset < each.end)
        partition.windows = windows_of(frozenset(windows))


def _carry_out(partition: Partition, act: Act) -> list[Series]:
    """A snapshot from this very offset may show it already, and then it changes nothing."""
    chosen = [each for each in partition.series.values() if matches(act.match, each.name)]
    for series in chosen:
        changed = series.known <= act.offset and series.bank.interrupt(series.slot, act.accept)
        if changed and series not in partition.unsaved:
            partition.unsaved[series] = ReplayStart(act.offset, partition.clock, partition.sent)
            partition.newly_unsaved.append(series)
    return chosen
