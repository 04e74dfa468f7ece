"""One worker's time as the keeper: load, and then read notes and commit problems, in turns."""

import logging
import time
from contextlib import closing

import msgspec
from confluent_kafka import Consumer, TopicPartition

from growcast.formats.problem import ProblemEvent, decode_note, encode_problem
from growcast.kafka.clients.cluster import LogStart
from growcast.kafka.clients.reading import Steps, group
from growcast.kafka.problems.pace import Pace
from growcast.kafka.problems.stored import STATE_PARTITION, load, state_record
from growcast.kafka.worker.context import Context
from growcast.kafka.worker.delivery import Delivery
from growcast.kafka.worker.incidents import wall_clock
from growcast.monitoring.catalog import WorkerMetric
from growcast.monitoring.logs import Throttle
from growcast.pipeline.problems.problems import OpenProblem, Problems
from growcast.pipeline.stream import Record

log = logging.getLogger(__name__)

_POLL_SIZE = 100
_READER = {
    "enable.partition.eof": True,
    "fetch.wait.max.ms": 500,
    "queued.max.messages.kbytes": 4096,
}


class Term:
    def __init__(self, context: Context, delivery: Delivery) -> None:
        self.committed: list[OpenProblem] | None = None
        """Replaced, and never changed, so another thread may read it."""
        self.busy = True
        """Whether there is work that should not wait for a poll of the worker's own."""
        self.lag = 0
        self._context = context
        self._delivery = delivery
        self._topic = context.settings.note_topic
        self._topic_id = ""
        self._position = 0
        self._problems = Problems(context.settings)
        self._events: list[ProblemEvent] = []
        self._pace = Pace(time.monotonic())
        self._log_start: LogStart | None = None
        """Of the state topic, as it was when it surely held the problems."""
        self._throttle = Throttle(log)

    def steps(self) -> Steps[None]:
        """Ends only if the log was cut or recreated. A new term then works out what happened."""
        context, cluster = self._context, self._context.cluster
        yield from self._delivery.open()  # From here on the last keeper can commit nothing.
        cluster.refresh(thorough=False)
        self._topic_id = cluster.optional_ids.get(self._topic, "")
        state = cluster.state
        self._problems, self._position, discarded = yield from load(context, self._topic_id)
        self._log_start = state.log_start(STATE_PARTITION) if state and not discarded else None
        self.committed = self._problems.open()
        log.info("keeping the group's problems, of which %d are open", len(self.committed))
        with closing(context.clients.reader(_READER)) as reader:
            reader.assign([TopicPartition(self._topic, 0, self._position)])
            while cluster.optional_ids.get(self._topic) == self._topic_id and self._read(reader):
                orders = context.book.due(wall_clock())
                if any(map(self._problems.is_new, orders)):
                    self._events += self._problems.obey(orders)
                    yield from self._commit()
                elif self._pace.is_due or self._state_is_lost():
                    self._events += self._problems.flush(self._pace.flush())
                    if self._events or self._pace.owes_state or self._state_is_lost():
                        yield from self._commit()
                yield

    def _read(self, reader: Consumer) -> bool:
        messages = reader.consume(_POLL_SIZE, 0)
        self.busy = len(messages) == _POLL_SIZE
        polled = group(self._context.clients, messages)
        records = polled.get((self._topic, 0), [])
        for record in records:
            if record.offset() < self._position:
                return False
            self._add(record)
            self._position = record.offset() + 1
        self._position = max([self._position, *polled.ends.values()])
        high = reader.get_watermark_offsets(TopicPartition(self._topic, 0), cached=True)[1]
        self.lag = max(0, high - self._position)
        following = self._context.cluster.connected and bool(records or not self.lag)
        # With nothing open there is nothing to forget, and so nothing to store.
        self._pace.advance(time.monotonic(), bool(records), following and bool(self.committed))
        return True

    def _add(self, record: Record) -> None:
        try:
            note = decode_note(record.value() or b"")
        except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
            where = f"{self._topic}[0]@{record.offset()}"
            self._throttle.warn("foreign", "passing over %s, which is no note: %s", where, error)
        else:
            self._events += self._problems.add(note)

    def _state_is_lost(self) -> bool:
        state, known = self._context.cluster.state, self._log_start
        if state is None:
            return False
        return known is None or state.log_start(STATE_PARTITION).moved_since(known)

    def _commit(self) -> Steps[None]:
        delivery, state_topic = self._delivery, self._context.cluster.state
        events, self._events = self._events, []
        for event in events:
            topic = self._context.settings.problem_topic
            delivery.outbox.send(topic, event.id, encode_problem(event))
        state = [state_record(self._problems, self._topic_id, self._position)]
        # The offset makes the broker check that this worker is still in the group.
        offsets = [TopicPartition(self._topic, 0, self._position)]
        delivery.start(state if state_topic else (), state_topic, offsets)
        self.busy = False
        try:
            while not delivery.settle(wait=False):
                yield
        except GeneratorExit:
            if delivery.got_through():
                self._count(events)
            raise
        self._count(events)
        self._pace.note_commit()
        self._log_start = state_topic.log_start(STATE_PARTITION) if state_topic else None

    def _count(self, events: list[ProblemEvent]) -> None:
        before, self.committed = self.committed or [], self._problems.open()
        metrics = self._context.metrics
        metrics.add(WorkerMetric.PROBLEMS_OPENED, sum(event.state == "open" for event in events))
        metrics.add(WorkerMetric.PAGES, len(_paging(self.committed) - _paging(before)))


def _paging(problems: list[OpenProblem]) -> set[str]:
    return {p.event.id for p in problems if p.current and p.event.severity == "critical"}
