"""The partitions that the group gives this worker, from assignment through restore to revoke."""

import logging
import time
from collections.abc import Collection

from confluent_kafka import Consumer, KafkaError, KafkaException, TopicPartition

from growcast.kafka.clients.cluster import Topic
from growcast.kafka.clients.reading import Steps
from growcast.kafka.state.load import MarkerIndex
from growcast.kafka.state.restore import Restore
from growcast.kafka.state.task import PartitionId, Task
from growcast.kafka.worker.checkpoint import Checkpoint
from growcast.kafka.worker.context import Context
from growcast.kafka.worker.delivery import Delivery
from growcast.monitoring.catalog import Rebalance, WorkerMetric
from growcast.monitoring.logs import Throttle

log = logging.getLogger(__name__)

_RETRY_SECONDS = 1.0
_RESTORE_SLICE = 0.05
"""How long a restore may work before the running partitions get a turn."""


class Assignment:
    """A partition is `waiting`, and paused, until a restore makes it `running`."""

    def __init__(
        self, context: Context, consumer: Consumer, delivery: Delivery, checkpoint: Checkpoint
    ) -> None:
        self.running: dict[PartitionId, Task] = {}
        self.waiting: set[PartitionId] = set()
        self.aside: dict[PartitionId, Task] = {}
        """Paused for good, as their topic is repartitioned."""
        self._joining = True
        self._context = context
        self._consumer = consumer
        self._delivery = delivery
        self._checkpoint = checkpoint
        self._inputs: dict[str, Topic] = {}
        self._index = MarkerIndex()
        self._restoring: Steps[None] | None = None
        self._retry_at = 0.0
        self._throttle = Throttle(log, 10)

    @property
    def joining(self) -> bool:
        return self._joining and bool(self._context.cluster.inputs)

    def holds(self, partition_id: PartitionId) -> bool:
        return any(partition_id in held for held in (self.running, self.waiting, self.aside))

    def follow_cluster(self, inputs: dict[str, Topic]) -> None:
        """Subscribe to the topics that exist, and start over on those that were recreated."""
        cluster = self._context.cluster
        cluster.check()
        # The new protocol tells a member nothing if it has no partitions for it.
        if self.joining and self._context.clients.new_protocol and cluster.connected:
            self._joining = not cluster.has_member(self._consumer.memberid())
        if inputs is self._inputs:
            return
        if inputs.keys() != self._inputs.keys():
            if inputs:
                self._consumer.subscribe(sorted(inputs), self._assign, self._revoke, self._lose)
            else:
                self._consumer.unsubscribe()
        self._inputs = inputs
        self.reload(
            [
                task
                for task in self.running.values()
                if task.topic in inputs and inputs[task.topic].id != task.topic_id
            ]
        )

    def restore_some(self) -> None:
        if not self.waiting or time.monotonic() < self._retry_at:
            return
        self._restoring = self._restoring or self._restore()
        deadline = time.monotonic() + _RESTORE_SLICE
        try:
            while time.monotonic() < deadline:
                next(self._restoring)
        except StopIteration:
            self._restoring = None
        except KafkaException as error:
            self._restoring = None
            self._retry_later("a restore failed, and will be tried again", error.args[0])

    def reload(self, tasks: Collection[Task]) -> None:
        """Store and restore tasks whose log is no longer the one that they were reading."""
        if tasks:
            self._hand_over(tasks)
            self._wait([task.id for task in tasks])

    def reload_all(self) -> None:
        """Store and restore every task, so that its series follow new rules."""
        self._cancel_restore()
        self.reload(list(self.running.values()))

    def set_aside(self, tasks: Collection[Task]) -> None:
        """Stop reading and committing tasks, all of whose output has been committed."""
        self._consumer.pause([TopicPartition(*task.id) for task in tasks])
        for task in tasks:
            self.aside[task.id] = self.running.pop(task.id)

    def recover(self, error: KafkaError) -> None:
        """After a failed commit the models are ahead of Kafka: drop them all, and restore."""
        self._context.metrics.add(WorkerMetric.COMMIT_FAILURES)
        self._drop_all()
        self._retry_later("a commit failed; restoring from the last one", error)

    def close(self) -> None:
        self._cancel_restore()
        try:
            if self.running and self._context.cluster.connected:
                self._hand_over(list(self.running.values()))
        except KafkaException as error:
            reason = self._context.clients.describe(error.args[0])
            log.warning("the last commit failed, so the next owner will redo it: %s", reason)

    def abandon(self) -> None:
        """Commit nothing more, not even when closing the consumer revokes the partitions."""
        self._cancel_restore()
        self._checkpoint.discard()
        self.running = {}

    def _assign(self, consumer: Consumer, partitions: list[TopicPartition]) -> None:
        self._joining = False
        partition_ids = self._note("assigned", partitions)
        # Any offset will do, as the restore seeks; none would wait for the committed one.
        consumer.incremental_assign(
            [TopicPartition(*partition_id, 0) for partition_id in partition_ids]
        )
        self._wait(partition_ids)

    def _revoke(self, _: Consumer, partitions: list[TopicPartition]) -> None:
        partition_ids = self._note("revoked", partitions)
        try:
            if leaving := [
                self.running[partition_id]
                for partition_id in partition_ids
                if partition_id in self.running
            ]:
                self._hand_over(leaving)
        except KafkaException as error:
            self.recover(error.args[0])
        self._forget(partition_ids)

    def _lose(self, _: Consumer, partitions: list[TopicPartition]) -> None:
        """Others may own these already, so nothing more may be written."""
        self._joining = True
        self._drop_all()
        self._forget(self._note("lost", partitions))

    def _restore(self) -> Steps[None]:
        started = time.monotonic()
        yield from self._delivery.open()
        restore = Restore(self._context, self.waiting, self._index)
        try:
            yield from restore.steps(self._delivery)
            for task in restore.tasks.values():
                self._consumer.seek(task.offset())
        except BaseException:
            for task in restore.tasks.values():
                self._context.registry.release_all(task)
            raise
        self._consumer.resume([TopicPartition(*partition_id) for partition_id in restore.tasks])
        self.waiting -= restore.tasks.keys()
        self.running |= restore.tasks
        self._checkpoint.adopt(restore.tasks.values(), restore.replay_seconds)
        restore.report(time.monotonic() - started)

    def _hand_over(self, tasks: Collection[Task]) -> None:
        self._context.cluster.refresh()
        self._checkpoint.commit(self.running.values())
        for task in tasks:
            if self._context.cluster.id_of(task.topic) is None:
                self._checkpoint.incidents.resolve_all(task)
        self._checkpoint.hand_over(tasks, self._context.clients.handover_budget())
        self._release(tasks)

    def _drop_all(self) -> None:
        self._cancel_restore()
        self._checkpoint.discard()
        self.running |= self.aside
        self.aside = {}
        partition_ids = list(self.running)
        self._release(list(self.running.values()))
        self._wait(partition_ids)

    def _release(self, tasks: Collection[Task]) -> None:
        for task in tasks:
            del self.running[task.id]
            self._context.registry.release_all(task)

    def _wait(self, partition_ids: list[PartitionId]) -> None:
        self._consumer.pause([TopicPartition(*partition_id) for partition_id in partition_ids])
        self.waiting.update(partition_ids)

    def _forget(self, partition_ids: list[PartitionId]) -> None:
        for partition_id in self.aside.keys() & partition_ids:
            self._context.registry.release_all(self.aside.pop(partition_id))
        if self.waiting.intersection(partition_ids):
            self._cancel_restore()
            self.waiting.difference_update(partition_ids)
            if not self.running:
                self._delivery.retire()

    def _cancel_restore(self) -> None:
        if self._restoring:
            self._restoring.close()
            self._restoring = None

    def _retry_later(self, what: str, error: KafkaError) -> None:
        clients = self._context.clients
        clients.check(error)
        self._throttle.warn(what, "%s: %s", what, clients.describe(error))
        self._retry_at = time.monotonic() + _RETRY_SECONDS

    def _note(self, kind: Rebalance, partitions: list[TopicPartition]) -> list[PartitionId]:
        if partitions:
            log.info("%s %d partitions", kind, len(partitions))
            self._context.metrics.add(WorkerMetric.REBALANCES, 1, kind)
        return [(partition.topic, partition.partition) for partition in partitions]
