"""The partitions that the group gives this worker, from assignment through restore to revoke."""

import logging
import time
from collections.abc import Collection

from confluent_kafka import Consumer, KafkaError, KafkaException, TopicPartition

from growcast.kafka.clients.reading import Steps
from growcast.kafka.state.claim import Claim, Place
from growcast.kafka.state.restore import Restore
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
        self.running: dict[Place, Claim] = {}
        self.waiting: set[Place] = set()
        self._joining_since: float | None = time.monotonic()
        self._context = context
        self._consumer = consumer
        self._delivery = delivery
        self._checkpoint = checkpoint
        self._topics: set[str] = set()
        self._restoring: Steps[None] | None = None
        self._retry_at = 0.0
        self._throttle = Throttle(log, 10)

    @property
    def joining(self) -> bool:
        if self._joining_since is None or not self._context.cluster.inputs:
            return False
        # The new protocol tells a member nothing if it has no partitions for it.
        waited = time.monotonic() - self._joining_since > self._context.settings.session_timeout
        return not (self._context.clients.new_protocol and waited)

    def follow_cluster(self) -> None:
        """Subscribe to the topics that exist, and start over on those that were recreated."""
        cluster = self._context.cluster
        inputs = cluster.inputs
        if inputs.keys() != self._topics:
            self._topics = set(inputs)
            if inputs:
                self._consumer.subscribe(sorted(inputs), self._assign, self._revoke, self._lose)
            else:
                self._consumer.unsubscribe()
        self.reload(
            [
                claim
                for claim in self.running.values()
                if claim.topic in inputs and inputs[claim.topic].id != claim.topic_id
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

    def reload(self, claims: Collection[Claim]) -> None:
        """Store and restore claims whose log is no longer the one that they were reading."""
        if claims:
            self._hand_over(claims)
            self._wait([claim.place for claim in claims])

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
        finally:
            self._checkpoint.discard()
            self.running = {}

    def _assign(self, consumer: Consumer, partitions: list[TopicPartition]) -> None:
        self._joining_since = None
        places = self._note("assigned", partitions)
        # Any offset will do, as the restore seeks; none would wait for the committed one.
        consumer.incremental_assign([TopicPartition(*place, 0) for place in places])
        self._wait(places)

    def _revoke(self, _: Consumer, partitions: list[TopicPartition]) -> None:
        places = self._note("revoked", partitions)
        try:
            if leaving := [self.running[place] for place in places if place in self.running]:
                self._hand_over(leaving)
        except KafkaException as error:
            self.recover(error.args[0])
        self._forget(places)

    def _lose(self, _: Consumer, partitions: list[TopicPartition]) -> None:
        """Others may own these already, so nothing more may be written."""
        self._joining_since = time.monotonic()
        self._drop_all()
        self._forget(self._note("lost", partitions))

    def _restore(self) -> Steps[None]:
        started = time.monotonic()
        yield from self._delivery.open()
        restore = Restore(self._context, self.waiting)
        try:
            yield from restore.steps(self._delivery)
            for claim in restore.claims.values():
                self._consumer.seek(claim.offset())
        except BaseException:
            for claim in restore.claims.values():
                self._context.registry.release_all(claim)
            raise
        self._consumer.resume([TopicPartition(*place) for place in restore.claims])
        self.waiting -= restore.claims.keys()
        self.running |= restore.claims
        restore.report(time.monotonic() - started)

    def _hand_over(self, claims: Collection[Claim]) -> None:
        self._context.cluster.refresh()
        self._checkpoint.commit(self.running.values())
        self._checkpoint.hand_over(claims, self._context.clients.handover_budget())
        self._release(claims)

    def _drop_all(self) -> None:
        self._cancel_restore()
        self._checkpoint.discard()
        places = list(self.running)
        self._release(list(self.running.values()))
        self._wait(places)

    def _release(self, claims: Collection[Claim]) -> None:
        for claim in claims:
            del self.running[claim.place]
            self._context.registry.release_all(claim)

    def _wait(self, places: list[Place]) -> None:
        self._consumer.pause([TopicPartition(*place) for place in places])
        self.waiting.update(places)

    def _forget(self, places: list[Place]) -> None:
        if self.waiting.intersection(places):
            self._cancel_restore()
            self.waiting.difference_update(places)

    def _cancel_restore(self) -> None:
        if self._restoring:
            self._restoring.close()
            self._restoring = None

    def _retry_later(self, what: str, error: KafkaError) -> None:
        clients = self._context.clients
        clients.check(error)
        self._throttle.warn(what, "%s: %s", what, clients.describe(error))
        self._retry_at = time.monotonic() + _RETRY_SECONDS

    def _note(self, kind: Rebalance, partitions: list[TopicPartition]) -> list[Place]:
        if partitions:
            log.info("%s %d partitions", kind, len(partitions))
            self._context.metrics.add(WorkerMetric.REBALANCES, 1, kind)
        return [(partition.topic, partition.partition) for partition in partitions]
