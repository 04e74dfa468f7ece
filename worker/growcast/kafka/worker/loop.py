"""The worker's loop: poll, process, commit."""

import heapq
import logging
import threading
import time

from confluent_kafka import Consumer, KafkaException, TopicPartition

from growcast.formats.timestamps import LATEST
from growcast.kafka.clients.reading import Polled, group
from growcast.kafka.problems.keeper import KEEPER, Keeper
from growcast.kafka.shuffle.repartitioner import Repartitioner
from growcast.kafka.state.task import PartitionId, Task
from growcast.kafka.worker.assignment import Assignment
from growcast.kafka.worker.checkpoint import Checkpoint
from growcast.kafka.worker.context import Context
from growcast.kafka.worker.controls import Controls
from growcast.kafka.worker.delivery import AtLeastOnce, merger_of
from growcast.kafka.worker.rights import Rights
from growcast.kafka.worker.transactions import ExactlyOnce
from growcast.monitoring.catalog import WorkerMetric
from growcast.monitoring.health import Health
from growcast.pipeline.batch import BATCH_SIZE
from growcast.pipeline.output import Output
from growcast.pipeline.problems.problems import OpenProblem
from growcast.pipeline.series import Series
from growcast.pipeline.stream import Record
from growcast.settings.schema import Settings

log = logging.getLogger(__name__)

_POLL_SECONDS = 0.1
_BUSY_POLL_SIZE, _BUSY_POLL_SECONDS = 64, 0.025
"""A poll waits to be full. With this much input it waits less, so as not to overrun a commit."""
_COMMITTING_POLL_SECONDS = 0.01
"""Output is held back until the loop has seen that the last commit is done."""
_BRIEF_POLL_SECONDS = 0.005
"""While a restore, a merger or the keeper has work to do between polls."""
_OVERDUE_SECONDS = 0.25
"""How long past its time a commit may wait for the last one, before the loop waits too."""
_IDLE_COMMIT_SECONDS = 1.0
"""With no input there is seldom anything to commit, and finding out means asking every task."""
_CHORE_SECONDS = 0.5
_LOOKS_A_CHORE = 64
"""Partitions take turns to have their lag looked up, as each look searches all topics."""


class _Interrupted(Exception):
    """The worker was told to stop in the middle of a record."""


class Worker:
    def __init__(self, context: Context, consumer: Consumer, health: Health) -> None:
        self._context = context
        self._consumer = consumer
        self._health = health
        kind = ExactlyOnce if context.settings.delivery == "exactly-once" else AtLeastOnce
        delivery = kind(context, consumer)
        self._checkpoint = Checkpoint(context, delivery)
        self._assignment = Assignment(context, consumer, delivery, self._checkpoint)
        self._repartitioner = Repartitioner(
            context,
            self._assignment,
            self._checkpoint,
            delivery,
            kind(context, consumer, merger_of(delivery.owner)),
        )
        self._keeper = Keeper(context, self._assignment, kind(context, consumer, KEEPER))
        self._controls = Controls(context)
        context.clients.excuse_refusal = Rights(context).excuse_refusal
        self._commit_at = self._chores_at = self._drained_at = 0.0
        self._idle_until = 0.0
        self._busy = False
        self._stop = threading.Event()
        self._unkeyed_topics: set[str] = set()

    def run(self, stop: threading.Event) -> None:
        self._stop = stop
        try:
            while not stop.is_set():
                self._take_turn()
            log.info("stopping")
            self._health.not_ready = "stopping"
            self._keeper.close()
            self._repartitioner.close()
            self._assignment.close()
        except _Interrupted:
            log.info("stopping; the next owner will redo what was not committed")
            self._repartitioner.close()
        finally:
            self._keeper.close()
            self._controls.close()
            self._assignment.abandon()

    def reload(self, settings: Settings) -> None:
        """Go by their rules and windows from the next turn on. Any thread may call this."""
        self._controls.reload(settings)

    def wait(self, cause: str) -> None:
        """Stand still for a moment, alive but not ready, as a record cannot yet be read.

        To Kafka a long wait is a worker that froze: its next commit fails, and it restores.
        """
        self._health.beat()
        self._health.not_ready = cause
        if self._stop.wait(1):
            raise _Interrupted

    def tasks(self) -> list[Task]:
        """Safe to call from another thread, as is `series`: a `list` copies in one step."""
        return list(self._assignment.running.values())

    def series(self) -> list[Series]:
        return [series for task in self.tasks() for series in list(task.series.values())]

    def problems(self) -> list[OpenProblem] | None:
        """As of the keeper's last commit, or None if this is not the keeper. Any thread may ask."""
        return self._keeper.problems()

    def _take_turn(self) -> None:
        try:
            if rules := self._controls.take_rules():
                self._repartitioner.close()
                self._repartitioner.decisions.follow(rules)
                self._assignment.reload_all()
            self._do_chores_if_due()
            polled = self._poll()
            if self._controls.inform(self._assignment.running.values()):
                self._idle_until = 0
            self._process(self._repartitioner.screen(self._reads_of(polled)))
            self._pass_markers(polled.ends)
            self._commit_if_due()
            self._assignment.restore_some()
            self._repartitioner.step()
        except KafkaException as error:
            self._assignment.recover(error.args[0])
        self._keeper.step()

    def _poll(self) -> Polled:
        clients = self._context.clients
        if self._assignment.waiting or self._repartitioner.busy or self._keeper.busy:
            timeout = _BRIEF_POLL_SECONDS
        elif self._checkpoint.committing:
            timeout = _COMMITTING_POLL_SECONDS
        else:
            longest = _BUSY_POLL_SECONDS if self._busy else _POLL_SECONDS
            timeout = min(max(self._commit_at - time.monotonic(), 0.001), longest)
        try:
            messages = self._consumer.consume(BATCH_SIZE, timeout)
        except KafkaException as error:
            clients.check_consumer(error.args[0])
            raise
        self._busy = len(messages) >= _BUSY_POLL_SIZE
        if len(messages) < BATCH_SIZE:
            self._drained_at = time.monotonic()
        return group(clients, messages)

    def _reads_of(self, polled: Polled) -> list[tuple[Task, list[Record]]]:
        now = time.monotonic()
        reads, cut = [], []
        for partition_id, records in polled.items():
            # A poll may return records of a partition that was revoked during it.
            if (task := self._assignment.running.get(partition_id)) is None:
                continue
            self._context.cluster.active.add(task.topic)
            first = records[0].offset()
            if first < task.position or (first > task.position and self._lost_input(task)):
                cut.append(task)
            else:
                task.read_at, task.polled = now, records[-1].offset() + 1
                reads.append((task, records))
        # The log was cut at one end or the other. A restore works out what happened, and says so.
        self._assignment.reload(cut)
        return reads

    def _pass_markers(self, ends: dict[PartitionId, int]) -> None:
        """A transactional producer's markers and aborted records are neither lag nor input."""
        for partition_id, end in ends.items():
            task = self._assignment.running.get(partition_id)
            if task is None or not task.polled <= task.position < end:
                continue
            if self._lost_input(task):
                self._assignment.reload([task])
            else:
                task.position, self._idle_until = end, 0

    def _process(self, reads: list[tuple[Task, list[Record]]]) -> None:
        if not reads:
            return
        self._checkpoint.tally.note_input(min(records[0].timestamp()[1] for _, records in reads))
        started = time.monotonic()
        for output in self._context.stream.process(reads):
            self._idle_until = 0
            self._checkpoint.add(output)
            self._checkpoint.schedule.add_work(time.monotonic() - started)
            self._note_unkeyed(output)
            # Only costly models and records with many items take this long. The transaction must
            # not lapse meanwhile.
            if time.monotonic() > self._commit_at + 1:
                self._commit_if_due()
            started = time.monotonic()

    def _commit_if_due(self) -> None:
        """With much input, the loop goes on processing while Kafka commits."""
        self._health.beat()
        checkpoint = self._checkpoint
        overdue = time.monotonic() > self._commit_at + _OVERDUE_SECONDS
        if not checkpoint.settle(wait=overdue or not self._busy):
            return
        now = time.monotonic()
        if now < self._commit_at:
            return
        if now < self._idle_until:
            self._commit_at = now + self._context.settings.commit_interval
            return
        self._health.beat()
        caught_up = checkpoint.start_commit(self._assignment.running.values())
        # Under a lasting backlog, fewer commits catch up sooner. Under a brief one they would
        # only add latency.
        stretch = min(5 * checkpoint.last_duration, (now - self._drained_at) / 5, 1)
        interval = max(self._context.settings.commit_interval, stretch)
        self._commit_at = now + interval if caught_up else now
        self._idle_until = now + _IDLE_COMMIT_SECONDS if caught_up else 0

    def _do_chores_if_due(self) -> None:
        now = time.monotonic()
        if now >= self._chores_at:
            self._chores_at = now + _CHORE_SECONDS
            self._repartitioner.review()
            self._assignment.follow_cluster(self._repartitioner.decisions.subscription)
            self._keeper.review(self._repartitioner.decisions.subscription)
            running = self._assignment.running.values()
            for task in heapq.nsmallest(_LOOKS_A_CHORE, running, key=lambda task: task.looked_at):
                task.lag, task.looked_at = self._lag(task), now
                self._evict_if_silent(task, now)
            self._checkpoint.incidents.look_if_due(running, now)
            self._report(now)

    def _evict_if_silent(self, task: Task, now: float) -> None:
        """No record moves a silent partition's clock, so the wall clock stands in for it."""
        context = self._context
        if task.expiry and context.cluster.connected and task.lag == 0:
            silence = round((now - task.read_at) * 1000)
            evicted = 0
            if 0 < 1000 * context.settings.series_ttl < silence:
                evicted = context.registry.evict_idle(task, 2 * LATEST)  # Whatever their clocks say
            evicted += context.registry.evict_idle(
                task, (task.expiry_clock or task.clock) + silence
            )
            self._checkpoint.add(Output(evicted=evicted))
            context.registry.free_evicted()

    def _report(self, now: float) -> None:
        assignment, cluster, metrics = (
            self._assignment,
            self._context.cluster,
            self._context.metrics,
        )
        lag = sum((task.lag or 0) * task.record_size for task in assignment.running.values())
        metrics.set(WorkerMetric.LAG, lag + self._repartitioner.lag)
        metrics.set(WorkerMetric.PARTITIONS, len(assignment.running), "running")
        metrics.set(WorkerMetric.PARTITIONS, len(assignment.waiting), "restoring")
        metrics.set(WorkerMetric.CONNECTED, cluster.connected)
        metrics.set(WorkerMetric.SNAPSHOT_AGE, self._checkpoint.schedule.oldest_age(now))
        if not cluster.connected:
            self._health.not_ready = "Kafka does not answer"
        elif assignment.waiting:
            self._health.not_ready = f"restoring {len(assignment.waiting)} partitions"
        elif assignment.joining:
            self._health.not_ready = "joining the group"
        else:
            self._health.not_ready = None

    def _note_unkeyed(self, output: Output) -> None:
        for name, count in output.unkeyed.items():
            topic = self._context.cluster.inputs.get(name)
            if topic is None or topic.partitions == 1:
                continue
            self._context.metrics.add(WorkerMetric.UNKEYED, count, name)
            if name not in self._unkeyed_topics:
                self._unkeyed_topics.add(name)
                log.warning(
                    "%s has %d partitions and unkeyed records, so a series may be split among "
                    "them: run with --repartition always, or set a message key in the producer "
                    "(docs/repartitioning.md)",
                    name,
                    topic.partitions,
                )

    def _lost_input(self, task: Task) -> bool:
        return self._watermarks(task)[0] > task.position

    def _lag(self, task: Task) -> int | None:
        high = self._watermarks(task)[1]
        return max(0, high - task.position) if high >= 0 else None

    def _watermarks(self, task: Task) -> tuple[int, int]:
        """As of the last fetch."""
        return self._consumer.get_watermark_offsets(TopicPartition(*task.id), cached=True)
