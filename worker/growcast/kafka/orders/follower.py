"""A worker's reading of the order topic. Every worker reads all of it."""

import logging

from confluent_kafka import OFFSET_BEGINNING, Consumer, KafkaException, TopicPartition

from growcast.formats.order import decode_order
from growcast.kafka.clients.optional import why_unavailable
from growcast.kafka.clients.reading import extents, finish, group, read_spans
from growcast.kafka.orders.topic import CONFIG, orders_in
from growcast.kafka.worker.context import Context
from growcast.monitoring.catalog import WorkerMetric

log = logging.getLogger(__name__)

_READER = {"fetch.wait.max.ms": 5000, "queued.max.messages.kbytes": 1024}
"""A fetch ends as soon as an order comes."""


class Follower:
    """It fills the context's book, with all that has been ordered so far before any input."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._log = context.settings.order_topic, 0
        self._reader: Consumer | None = None
        self._topic_id = ""
        context.clients.at_start(self._open)

    def poll(self) -> bool:
        """Return whether there are new orders."""
        if self._reader is None:
            return False
        topic_id = self._context.cluster.optional_ids.get(self._log[0], self._topic_id)
        if topic_id != self._topic_id:
            self._topic_id = topic_id
            self._reader.assign([TopicPartition(*self._log, OFFSET_BEGINNING)])
        if not (messages := self._reader.consume(100, 0)):
            return False
        try:
            records = group(self._context.clients, messages).get(self._log, ())
        except KafkaException:  # The log was cut. The book knows the orders that it has had.
            self._reader.assign([TopicPartition(*self._log, OFFSET_BEGINNING)])
            return False
        for order in orders_in(records):
            self._context.book.add(order)
            self._context.metrics.add(WorkerMetric.ORDERS, 1, order.action)
            given = order.action, order.match or order.problem, order.by, order.reason
            log.info("an order has come: %s %r, by %r, for the reason %r", *given)
        return True

    def close(self) -> None:
        if self._reader:
            self._reader.close()

    def _open(self) -> None:
        clients, cluster = self._context.clients, self._context.cluster
        obstacle = why_unavailable(clients, cluster, "order_topic", decode_order, CONFIG, ["Read"])
        self._context.metrics.set(WorkerMetric.FEATURE_DISABLED, bool(obstacle), "order_topic")
        if obstacle:
            log.warning("orders are off, until a restart finds this mended: %s", obstacle)
            return
        cluster.use_optional(self._log[0], config=CONFIG)
        self._topic_id = cluster.optional_ids.get(self._log[0], "")
        spans = finish(extents(clients, [self._log]))
        for reads in read_spans(clients, spans):
            for order in orders_in(reads.get(self._log, ())):
                self._context.book.add(order)
        self._reader = clients.reader(_READER)
        self._reader.assign([TopicPartition(*self._log, spans[self._log][1])])
