"""Read all partitions of a scattered topic, and copy its observations, in order, by series."""

import functools
import logging
import time
from collections.abc import Mapping, Sequence
from contextlib import closing

from confluent_kafka import Consumer, TopicPartition

from growcast.formats.observation import Observation
from growcast.formats.repartition import Entry, Progress, encode_entries
from growcast.kafka.clients.cluster import Topic
from growcast.kafka.clients.reading import Steps, group
from growcast.kafka.shuffle.buffer import Buffer, Refused, take_next
from growcast.kafka.shuffle.ends import Ends
from growcast.kafka.shuffle.progress import Bookmark, load_positions
from growcast.kafka.state.task import REPARTITIONED, Task
from growcast.kafka.worker.context import Context
from growcast.kafka.worker.delivery import Delivery
from growcast.monitoring.catalog import WorkerMetric
from growcast.monitoring.tally import Tally
from growcast.pipeline.output import Output
from growcast.pipeline.routing import route
from growcast.pipeline.stream import Record

log = logging.getLogger(__name__)

ROOM = 100_000
"""The items that a topic's buffers hold together."""
_LEAST_ROOM = 1000
_POLL_SIZE, _BUSY_POLL_SIZE = 8192, 1024


class Merger:
    """Runs on the worker that has `task`, the first partition of the repartition topic."""

    def __init__(
        self, context: Context, delivery: Delivery, task: Task, inputs: Mapping[str, Topic]
    ) -> None:
        self.task = task
        self.source = inputs[task.source]
        self.busy = True
        """Whether there is work that should not wait for a poll of the worker's own."""
        self.lag = 0
        self._context = context
        self._delivery = delivery
        self._bookmark = Bookmark.of(task)
        self._targets = inputs[task.topic].partitions
        self._ends = Ends(context.clients, task.source, self.source.partitions)
        self._route = functools.lru_cache(1 << 17)(
            functools.partial(route, context.registry.plan, task)
        )
        self._tally = Tally(context.metrics)
        self._buffers: list[Buffer] = []
        self._paused: set[int] = set()
        self._committed: Progress | None = None
        self._commit_at = 0.0

    def steps(self) -> Steps[None]:
        """Ends only if a log was cut under it. A new merger then works out what happened."""
        context, topic = self._context, self.task.source
        starts = yield from load_positions(context, self._bookmark, topic, *self.source)
        room = max(ROOM // len(starts), _LEAST_ROOM)
        self._buffers = [Buffer(number, start, room) for number, start in enumerate(starts)]
        log.info("merging the %d partitions of %s into %s", len(starts), topic, self.task.topic)
        with closing(context.clients.reader()) as reader:
            reader.assign([TopicPartition(topic, b.number, b.next) for b in self._buffers])
            while self._fetch(reader):
                self._ends.poll()
                for buffer in self._buffers:
                    if buffer.fetched:
                        buffer.fill(context.stream.decode, self._route)
                self._copy_if_due()
                self._pause_or_resume(reader)
                yield

    def _fetch(self, reader: Consumer) -> bool:
        messages = reader.consume(_POLL_SIZE, 0)
        self.busy = len(messages) >= _BUSY_POLL_SIZE
        for (_, number), records in group(self._context.clients, messages).items():
            if self._was_cut(reader, self._buffers[number], records):
                return False
            self._buffers[number].add(records)
        # Transaction markers leave gaps, so the last offset may never come.
        for reached in reader.position(reader.assignment()):
            buffer = self._buffers[reached.partition]
            buffer.next = max(buffer.next, reached.offset)
        return True

    def _was_cut(self, reader: Consumer, buffer: Buffer, records: Sequence[Record]) -> bool:
        first = records[0].offset()
        if first <= buffer.next:
            return first < buffer.next
        partition = TopicPartition(self.task.source, buffer.number)
        return reader.get_watermark_offsets(partition, cached=True)[0] > buffer.next

    def _pause_or_resume(self, reader: Consumer) -> None:
        for buffer in self._buffers:
            if buffer.overflowing != (buffer.number in self._paused):
                self._paused ^= {buffer.number}
                change = reader.pause if buffer.overflowing else reader.resume
                change([TopicPartition(self.task.source, buffer.number)])

    def _copy_if_due(self) -> None:
        buffers, now = self._buffers, time.monotonic()
        backlog = any(buffer.fetched for buffer in buffers)
        if now < self._commit_at and not backlog:
            return
        settled = self._ends.settled({b.number: b.next for b in buffers if not b.fetched})
        if settled is not None:
            entries, refused = take_next(buffers, settled, self._targets)
            self._send(entries, refused)
            count = len(refused) + sum(
                type(entry[0]) is Observation for some in entries.values() for entry in some
            )
            self._commit(count)
            self._commit_at = now + self._context.settings.commit_interval
            self.busy |= backlog and count > 0
        self.lag = sum(max(0, self._ends.latest[b.number] - b.position().offset) for b in buffers)

    def _send(self, entries: dict[int, list[Entry]], refused: list[Refused]) -> None:
        for target, some in entries.items():
            for value in encode_entries(some):
                self._delivery.outbox.send(self.task.topic, None, value, partition=target)
        output = Output()
        for refusal, number, record, _ in refused:
            origin = (self.task.source, number, record.offset())
            output.note(refusal, origin, record.key(), record.value())
        self._delivery.send_dead_letters(output.dead_letters)
        self._tally.add(output)

    def _commit(self, items: int) -> None:
        topic = self.task.source
        progress = Progress(self.source.id, [buffer.position() for buffer in self._buffers])
        if progress == self._committed:
            return
        # The offsets also make the broker check that this worker is still in the group.
        offsets = [
            TopicPartition(topic, number, position.offset, REPARTITIONED)
            for number, position in enumerate(progress.positions)
        ]
        self._delivery.commit([self._bookmark.record(progress)], offsets)
        self._committed = progress
        self._tally.count()
        self._context.metrics.add(WorkerMetric.REPARTITIONED, items, topic)
