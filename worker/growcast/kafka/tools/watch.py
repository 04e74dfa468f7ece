"""Fill the live page's board: with the present as it comes, and with the past behind it."""

import logging
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

from confluent_kafka import KafkaException, murmur2

from growcast.kafka.clients.connection import Clients
from growcast.kafka.clients.reading import read_spans
from growcast.kafka.state.task import PartitionId
from growcast.kafka.tools.follow import RECENT, follow_from, wait_for_output
from growcast.kafka.tools.spans import Spans, committed_spans, written_since
from growcast.monitoring.logs import Throttle
from growcast.pages.board import Board
from growcast.pages.history import REACH

log = logging.getLogger(__name__)

_RUN, _RUN_BYTES = 50_000, 48 << 20
"""The most that is read at a time, and so is in memory. The first runs share it, to be quick."""
_PROBE = 500
"""So many records are read first, to learn their size: a long horizon makes it 50 times as much."""
_HASTE = 16
"""The partition of a series that somebody is looking at gets so many turns for another's one."""


def fill_board(clients: Clients, stop: threading.Event, board: Board) -> None:
    """Runs until it is stopped."""

    def tell(cause: str | None) -> None:
        board.problems.unavailable = cause

    board.past_read = 0.0
    tell(f"problems are not shown until {clients.settings.output_topic} exists and can be read")
    if not (spans := wait_for_output(clients, stop)):
        return
    ends = {each: end for each, (_, end) in spans.items()}
    with ThreadPoolExecutor(thread_name_prefix="past") as pool:
        past = pool.submit(_Past(clients, stop, board, spans).read)
        try:
            for records in follow_from(clients, stop, ends, tell):
                for record in records:
                    board.add(record)
                if past.done():
                    past.result()
        finally:
            stop.set()


class _Past:
    """Reads the output topic backwards, a run of records at a time.

    Records' own times do not say when to stop, since history may have been published series by
    series. But no record is written before its time, so what was written too long ago is too old.
    """

    def __init__(self, clients: Clients, stop: threading.Event, board: Board, spans: Spans) -> None:
        self._clients, self._stop, self._board = clients, stop, board
        self._topic = clients.settings.output_topic
        self._whole = spans
        self._left = dict(spans)
        self._turns: Counter[PartitionId] = Counter()
        self._run: int | None = None

    def read(self) -> None:
        throttle = Throttle(log)
        while not self._stop.is_set():
            try:
                self._bound()
                while self._left and not self._stop.is_set():
                    self._take_turn()
                self._board.past_read = 1.0
                return
            except KafkaException as error:  # Most likely, retention has overtaken it.
                cause = self._clients.describe(error.args[0])
                throttle.warn("past", "reading the past of %s again: %s", self._topic, cause)
                self._stop.wait(1)

    def _bound(self) -> None:
        """Leave out what is deleted or too old. Slow series still get the recent records."""
        kept = committed_spans(self._clients, self._topic)
        since = written_since(self._clients, kept, round(time.time() * 1000) - REACH)
        for each, (_, until) in list(self._left.items()):
            recent = self._whole[each][1] - RECENT // len(self._whole)
            low, end = kept.get(each, (0, 0))
            self._leave(each, max(low, min(since.get(each, 0), recent)), min(until, end))

    def _take_turn(self) -> None:
        runs = self._next_runs()
        payloads: list[bytes] = []
        for reads in read_spans(self._clients, runs):
            if self._stop.is_set():
                return
            payloads += [record.value() or b"" for some in reads.values() for record in some]
        self._board.add_past(payloads)
        for each, (start, _) in runs.items():
            self._leave(each, self._left[each][0], start)
            self._turns[each] += self._run is not None
        size = sum(map(len, payloads))
        self._run = min(_RUN, _RUN_BYTES * len(payloads) // size) if size else self._run or _PROBE
        left = sum(until - low for low, until in self._left.values())
        read = sum(end - self._left.get(it, (0, low))[1] for it, (low, end) in self._whole.items())
        self._board.past_read = read / (read + left)

    def _next_runs(self) -> Spans:
        chosen = [each for each in self._left if not self._turns[each]]
        if not chosen:
            asked = {murmur2(name.encode(), len(self._whole)) for name in self._board.asked_for()}
            waits = {it: self._turns[it] / (_HASTE if it[1] in asked else 1) for it in self._left}
            chosen = [min(waits, key=waits.__getitem__)]
        length = max((self._run or _PROBE) // len(chosen), 1)
        return {
            each: (max(low, until - length), until)
            for each, (low, until) in self._left.items()
            if each in chosen
        }

    def _leave(self, partition_id: PartitionId, low: int, until: int) -> None:
        if low < until:
            self._left[partition_id] = low, until
        else:
            del self._left[partition_id]
