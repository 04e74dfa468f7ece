"""A worker's reading of the order topic. Every worker reads all of it."""

import logging

from confluent_kafka import OFFSET_BEGINNING, Consumer, KafkaException, TopicPartition

from growcast.errors import GrowcastError
from growcast.formats.order import decode_order
from growcast.kafka.clients.optional import why_unavailable
from growcast.kafka.clients.reading import extents, finish, group, read_spans
from growcast.kafka.orders.topic import CONFIG, orders_in
from growcast.kafka.worker.context import Context
from growcast.monitoring.catalog import WorkerMetric

log = logging.getLogger(__name__)

_READER = {
    "fetch.wait.max.ms": 5000,  # A fetch ends as soon as an order comes.
    "queued.max.messages.kbytes": 1024,
    "enable.partition.eof": True,
    "topic.metadata.refresh.interval.ms": 10_000,
}


class Follower:
    """It fills the context's book, with all that has been ordered so far before any input."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._log = context.settings.order_topic, 0
        self._reader: Consumer | None = None
        self._topic_id = ""
        self._is_listed, self._is_off = True, False
        try:
            context.clients.at_start(self._open)
        except GrowcastError as error:
            self._set_obstacle(str(error), until="a restart finds this mended")

    def poll(self) -> bool:
        """Return whether the book has changed."""
        if self._reader is None:
            return False
        context = self._context
        topic_id = context.cluster.optional_ids.get(self._log[0])
        was_listed, self._is_listed = self._is_listed, topic_id is not None
        if topic_id is None:
            self._set_obstacle(f"{self._log[0]} is gone, or may not be seen")
            return False
        if topic_id != self._topic_id or not was_listed:
            # If they went on, no command could list or end them, and no new worker know of them.
            if self._topic_id not in ("", topic_id):
                log.warning("the order topic was deleted, and the mutes in it have ended")
                context.book.forget_orders()
            self._topic_id = topic_id
            self._seek(OFFSET_BEGINNING)
            return True
        try:
            if not (messages := self._reader.consume(100, 0)):
                return False
            polled = group(context.clients, messages)
        except KafkaException:  # The log was cut. The book knows the orders that it has had.
            self._seek(OFFSET_BEGINNING)
            return False
        except GrowcastError as error:
            if not self._is_off:  # Orders may have come with the error.
                self._seek(OFFSET_BEGINNING)
            self._set_obstacle(f"{self._log[0]} cannot be read: {error}")
            return False
        if polled or polled.ends:
            self._set_obstacle(None)
        orders = [each for each in orders_in(polled.get(self._log, ())) if context.book.add(each)]
        for order in orders:
            context.metrics.add(WorkerMetric.ORDERS, 1, order.action)
            given = order.action, order.match or order.problem, order.by, order.reason
            log.info("an order has come: %s %r, by %r, for the reason %r", *given)
        return bool(orders)

    def close(self) -> None:
        if self._reader:
            self._reader.close()

    def _open(self) -> None:
        clients, cluster = self._context.clients, self._context.cluster
        obstacle = why_unavailable(clients, cluster, "order_topic", decode_order, CONFIG, ["Read"])
        if obstacle:
            raise GrowcastError(obstacle)
        cluster.use_optional(self._log[0], config=CONFIG)
        self._topic_id = cluster.optional_ids.get(self._log[0], "")
        spans = finish(extents(clients, [self._log]))
        for reads in read_spans(clients, spans):
            for order in orders_in(reads.get(self._log, ())):
                self._context.book.add(order)
        self._reader = clients.reader(_READER)
        self._seek(spans[self._log][1])
        self._set_obstacle(None)

    def _seek(self, offset: int) -> None:
        assert self._reader
        self._reader.assign([TopicPartition(*self._log, offset)])

    def _set_obstacle(self, obstacle: str | None, until: str = "this is mended") -> None:
        if obstacle and not self._is_off:
            log.warning("orders are off, until %s: %s", until, obstacle)
        self._is_off = bool(obstacle)
        self._context.metrics.set(WorkerMetric.FEATURE_DISABLED, self._is_off, "order_topic")
