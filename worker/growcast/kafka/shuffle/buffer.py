"""One partition of a scattered topic, as far as it has been read but not yet copied."""

from collections import deque
from collections.abc import Callable, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from growcast.formats.observation import Blank, Item, Observation, Rejection, Skip
from growcast.formats.repartition import Entry, Position
from growcast.kafka.shuffle.exports import Exports
from growcast.kafka.shuffle.order import ITEM, NO_ROUTE, ReadAhead, choose
from growcast.pipeline.stream import TOMBSTONE, Record, with_record_key

_BYTES_AN_ITEM = 256
"""A buffer's room in bytes of input, for each item that it has room for."""


class Refused(NamedTuple):
    refusal: Rejection | Skip
    number: int
    record: Record
    blank: Entry | None = None
    """Its sign of life, which travels as an observation would."""


class Buffer:
    def __init__(self, number: int, start: Position, room: int) -> None:
        self.number = number
        self.next = start.offset
        """The offset after all that has been fetched."""
        self.fetched: deque[Record] = deque()
        """Records for which there is no room yet."""
        self.fetched_bytes = 0
        self.items = np.empty(0, ITEM)
        self.contents: list[Entry | Refused] = []
        self._room = room
        self._copied_before = np.unpackbits(np.frombuffer(start.ahead, np.uint8)).astype(bool)
        """An earlier owner's flags, for the items that have yet to be read again."""
        self._last_time = 0

    @property
    def overflowing(self) -> bool:
        """Whether to stop fetching. That discards what is on its way, so it comes late."""
        return len(self.fetched) > self._room or self.fetched_bytes > self._room * _BYTES_AN_ITEM

    def add(self, records: Sequence[Record]) -> None:
        self.fetched.extend(records)
        self.fetched_bytes += sum(len(record.value() or b"") for record in records)
        self.next = records[-1].offset() + 1

    def fill(
        self,
        decode: Callable[[bytes], Sequence[Item]],
        route: Callable[[str | None], int | Rejection | Skip],
    ) -> None:
        """Decode fetched records while there is room."""
        fetched, contents, number = self.fetched, self.contents, self.number
        free = self._room * _BYTES_AN_ITEM - int(self.items["size"].sum())
        rows, time = [], self._last_time
        try:
            while fetched and len(contents) < self._room and free > 0:
                record = fetched[0]
                payload = record.value()
                items = TOMBSTONE if payload is None else decode(payload)
                fetched.popleft()
                offset, sent, size = record.offset(), record.timestamp()[1], len(payload or b"")
                free -= size
                self.fetched_bytes -= size
                for item in items:
                    if isinstance(item, Observation) and not item.key:
                        item = with_record_key(item, record.key())
                    if not isinstance(item, Observation):
                        blank = item.blank and _keyed(item.blank, record)
                        if blank and isinstance(routed := route(blank.key), int):
                            entry = blank, sent, number, offset
                            contents.append(Refused(item, number, record, entry))
                            code = routed
                            time = sent if blank.timestamp is None else blank.timestamp
                        else:
                            contents.append(Refused(item, number, record))
                            code = NO_ROUTE
                    elif isinstance(routed := route(item.key), int):
                        contents.append((item, sent, number, offset))
                        code, time = routed, sent if item.timestamp is None else item.timestamp
                    else:
                        contents.append(Refused(routed, number, record))
                        code = NO_ROUTE
                    rows.append((offset, sent, time, code, size, False))
                    size = 0
        finally:
            self._last_time = time
            if rows:
                self._append(np.array(rows, ITEM))

    def mark_copied(self, indices: NDArray[np.intp]) -> None:
        """Flag items, and let go of the leading records that have been copied whole."""
        items = self.items
        items["copied"][indices] = True
        left = items["offset"][~items["copied"]]
        passed = int(np.searchsorted(items["offset"], left[0])) if len(left) else len(items)
        self.items = items[passed:]
        del self.contents[:passed]

    def position(self) -> Position:
        flags = np.concatenate([self.items["copied"], self._copied_before])
        ahead = np.packbits(flags).tobytes().rstrip(b"\0")
        if len(self.items):
            return Position(int(self.items["offset"][0]), ahead)
        return Position(self.fetched[0].offset() if self.fetched else self.next, ahead)

    def _append(self, new: NDArray[np.void]) -> None:
        flags, self._copied_before = np.split(self._copied_before, [len(new)])
        new["copied"][: len(flags)] = flags
        self.items = np.concatenate([self.items, new])


def _keyed(blank: Blank, record: Record) -> Blank | None:
    keyed = blank if blank.key else with_record_key(blank, record.key())
    return keyed if isinstance(keyed, Blank) else None


def take_next(
    buffers: Sequence[Buffer], settled: Sequence[int], targets: int
) -> tuple[dict[int, list[Entry]], list[Refused]]:
    """Flag the items that may go on, and return them: observations in order, by their target."""
    chosen = choose([ReadAhead(b.items, settled[b.number], bool(b.fetched)) for b in buffers])
    contents = list(chain.from_iterable(buffer.contents for buffer in buffers))
    routes = np.concatenate([buffer.items["route"] for buffer in buffers])[chosen]
    start = 0
    for buffer in buffers:
        end = start + len(buffer.items)
        buffer.mark_copied(chosen[(start <= chosen) & (chosen < end)] - start)
        start = end

    entries: list[list[Entry]] = [[] for _ in range(targets)]
    refused: dict[int, Refused] = {}
    exports = Exports()
    for index, target in zip(chosen.tolist(), (routes % targets).tolist(), strict=True):
        content = contents[index]
        if type(content) is Refused:
            refused[index] = content
            if content.blank:
                entries[target].append(content.blank)
            continue
        entry: Any = content
        if entry[0].kind != "untyped" and (export := exports.before(entry)):
            for each in entries[:target] + entries[target + 1 :]:
                each.append(export)
        entries[target].append(entry)
    by_target = {target: some for target, some in enumerate(entries) if some}
    return by_target, [refused[index] for index in sorted(refused)]
