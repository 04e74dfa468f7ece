"""Exactly-once delivery: each commit is a Kafka transaction, which ends in the background."""

import itertools
import logging
import math
import threading
import time
import uuid
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress

from confluent_kafka import Consumer, KafkaError, KafkaException, Producer

from growcast.kafka.clients.errors import NO_SUCH_PARTITION, REBALANCING, failure
from growcast.kafka.clients.reading import Steps, finish
from growcast.kafka.clients.sender import Sender
from growcast.kafka.worker.context import Context
from growcast.kafka.worker.delivery import RETRY_SECONDS, Commit, Delivery, merger_of
from growcast.kafka.worker.outbox import Outbox
from growcast.monitoring.catalog import WorkerMetric

log = logging.getLogger(__name__)

_ABORT_SECONDS = 2.0
_LATE_SECONDS = 1.5
"""librdkafka looks for timed-out records once a second. Its error says more than a timeout here."""
_RETRIES = 3
"""For other causes than a rebalance, which may take as many as fit in a transaction's timeout."""
_LEFT_THE_GROUP = (KafkaError.UNKNOWN_MEMBER_ID, KafkaError.FENCED_MEMBER_EPOCH)


class _Attempt:
    """Ends a transaction on a thread of its own. That is left behind if it does not return: while
    the group's coordinator is away, librdkafka ignores the timeout for sending offsets."""

    def __init__(
        self, producer: Producer, commit: Commit, consumer: Consumer, timeout: float
    ) -> None:
        self.commit = commit
        self.outcome: Future[None] = Future()
        self.asked_to_commit = False
        self._producer = producer
        self._deadline = time.monotonic() + timeout + _LATE_SECONDS
        # Fresh metadata lets the broker refuse a worker that has been replaced. It checks nothing
        # for metadata with no member and no generation, so that is refused below.
        self._metadata = consumer.consumer_group_metadata()
        self._is_member = bool(consumer.memberid())
        threading.Thread(target=self._run, name="commit", daemon=True).start()

    def wait(self) -> KafkaError | None:
        try:
            self.outcome.result(self._time_left() + 1)
        except TimeoutError:
            self.asked_to_commit = True  # The thread may yet do so.
            return KafkaError(KafkaError._TIMED_OUT, "the group's coordinator does not answer")
        except KafkaException as error:
            refusal: KafkaError = error.args[0]
            return refusal
        return None

    def _run(self) -> None:
        try:
            self._end_transaction()
            self.outcome.set_result(None)
        except Exception as error:
            self.outcome.set_exception(error)

    def _end_transaction(self) -> None:
        producer, commit = self._producer, self.commit
        if refusal := commit.output.failure or commit.state.failure:
            raise _first_cause(producer, refusal)
        if commit.offsets and not self._is_member:
            raise failure(KafkaError.UNKNOWN_MEMBER_ID, "the worker has left its group")
        if commit.offsets:
            send = producer.send_offsets_to_transaction
            try:
                self._call(lambda seconds: send(commit.offsets, self._metadata, seconds))
            except KafkaException as error:
                if error.args[0].code() == KafkaError._STATE:  # A record failed meanwhile.
                    raise _first_cause(producer, error) from None
                raise
        if left := producer.flush(self._time_left()):
            timeout = failure(KafkaError._TIMED_OUT, f"Kafka has not taken {left} records")
            raise _first_cause(producer, timeout)
        self.asked_to_commit = True
        self._call(producer.commit_transaction)

    def _call(self, call: Callable[[float], object]) -> None:
        while True:
            try:
                call(self._time_left())
                return
            except KafkaException as error:
                if not error.args[0].retriable() or time.monotonic() > self._deadline:
                    raise
            time.sleep(RETRY_SECONDS)

    def _time_left(self) -> float:
        return max(self._deadline - time.monotonic(), 0.1)


def _first_cause(producer: Producer, error: KafkaException) -> KafkaException:
    """Once a transaction has failed, `produce` says only "Erroneous state". Any call about the
    transaction says why, and this one changes nothing."""
    try:
        producer.begin_transaction()
    except KafkaException as cause:
        if cause.args[0].code() != KafkaError._STATE:
            return cause
    return error


class ExactlyOnce(Delivery):
    def __init__(self, context: Context, consumer: Consumer, owner: str = "") -> None:
        super().__init__(context, consumer, owner)
        settings = context.settings
        # Short, as a dead worker's open transaction holds up readers until it times out or a
        # successor fences it.
        self._timeout = settings.commit_interval + max(0.7 * settings.session_timeout, 4)
        self._attempt: _Attempt | None = None
        self._retired: set[str] = set()
        self._named_in_offsets = False
        if not owner:
            self._take_new_id()

    def fence(self, owners: set[str]) -> Steps[None]:
        for owner in (owners | self._retired) - {self.owner, merger_of(self.owner)}:
            yield from self._take_over(owner)
            self._retired.discard(owner)

    def retire(self) -> None:
        if self._named_in_offsets:
            self.discard()
            self._retired.add(self.owner)
            self._take_new_id()

    def settle(self, wait: bool = True) -> bool:
        if self._attempt is None:
            return True
        if not (wait or self._attempt.outcome.done()):
            return False
        deadline = time.monotonic() + self._timeout
        for retries in itertools.count():
            if (error := self._attempt.wait()) is None:
                break
            commit = self._attempt.commit
            self._learn_from(error, commit.output.topics | commit.state.topics)
            if not self._start_over(self._attempt, error, retries, deadline):
                raise KafkaException(error)
            log.debug("sending a commit again: %s", self._context.clients.describe(error))
            self._context.metrics.add(WorkerMetric.COMMIT_RETRIES)
        self._attempt = None
        self._begin(self.outbox)
        return True

    def got_through(self) -> bool:
        return self._attempt is None or self._attempt.wait() is None

    def discard(self) -> None:
        # The next producer would abort it too. Doing it now frees the readers sooner, and
        # librdkafka can fail an assertion if destroyed while it adds partitions to a transaction.
        self._abort()
        self._attempt = None
        super().discard()

    def _start(self, commit: Commit) -> None:
        assert self._sender, "open() comes first"
        self._named_in_offsets = True
        commit.state.send_through(self._sender)
        self._attempt = _Attempt(self._sender.producer, commit, self._consumer, self._timeout)

    def _start_over(
        self, attempt: _Attempt, error: KafkaError, retries: int, deadline: float
    ) -> bool:
        """Send the same records in a new transaction, if the last one has surely not committed.

        The models then stay. It is as safe as the first time, as the broker checks the owner anew.
        """
        in_doubt = attempt.asked_to_commit and not error.txn_requires_abort()
        if in_doubt or error.code() in _LEFT_THE_GROUP:
            return False
        commit, rebalancing = attempt.commit, error.code() in REBALANCING
        if not rebalancing and self._state_topic_is_gone(commit):
            commit.state, commit.state_topic = Outbox(), None
            self._replace_producer()
        elif self._drop_deleted_offsets(commit, error) or (
            error.code() in NO_SUCH_PARTITION and retries < _RETRIES
        ):
            self._replace_producer()
        elif not error.txn_requires_abort() or time.monotonic() > deadline:
            return False
        elif rebalancing and self._abort():
            time.sleep(RETRY_SECONDS * retries)
            self._begin(Outbox())
        elif retries < _RETRIES and self._abort():
            self._replace_producer()
        else:
            return False
        assert self._sender
        commit.output.send_through(self._sender)
        self._start(commit)
        return True

    def _abort(self) -> bool:
        with suppress(KafkaException):
            if self._sender:
                self._sender.producer.abort_transaction(_ABORT_SECONDS)
                return True
        return False

    def _replace_producer(self) -> None:
        """A new one has today's size limits, and no memory of deleted topics."""
        self._abort()
        self._drop_sender()
        self._sender = finish(self._new_sender(time.monotonic() + self._timeout))

    def _begin(self, outbox: Outbox) -> None:
        assert self._sender
        self._sender.producer.begin_transaction()
        outbox.send_through(self._sender)

    def _new_sender(self, deadline: float = math.inf) -> Steps[Sender]:
        producer = yield from self._take_over(self.owner, deadline)
        producer.begin_transaction()  # The broker hears of it with its first record.
        return Sender(producer)

    def _take_new_id(self) -> None:
        self.owner, self._named_in_offsets = uuid.uuid4().hex, False
        log.info("committing under the transactional id %s", self._id_of(self.owner))

    def _id_of(self, owner: str) -> str:
        return f"{self._context.settings.group_id}-{owner}"

    def _take_over(self, owner: str, deadline: float = math.inf) -> Steps[Producer]:
        """A new producer, which aborts the open transaction of the last one with its id."""
        timeout = round(self._timeout * 1000)
        producer = self._context.clients.producer(
            {"transactional.id": self._id_of(owner), "transaction.timeout.ms": timeout}
        )
        while True:
            try:
                producer.init_transactions(0.05)
                return producer
            except KafkaException as error:
                if not error.args[0].retriable() or time.monotonic() > deadline:
                    raise
            producer.poll(0)
            yield
