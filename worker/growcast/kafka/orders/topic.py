"""Read and write the order topic. It is one log, so only its first partition is used."""

import logging
from collections.abc import Iterable, Iterator

import msgspec

from growcast.errors import GrowcastError
from growcast.formats.order import Order, decode_order, encode_order
from growcast.kafka.clients.connection import Clients
from growcast.kafka.clients.reading import TIMEOUT, extents, finish, read_spans
from growcast.kafka.clients.sender import Sender
from growcast.pipeline.stream import Record

log = logging.getLogger(__name__)

CONFIG = {"cleanup.policy": "compact"}
"""Each order has a key of its own, so all are kept."""


def orders_in(records: Iterable[Record]) -> Iterator[Order]:
    for record in records:
        try:
            if (value := record.value()) is not None:
                yield decode_order(value)
        except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
            log.warning("passing over the order at offset %d: %s", record.offset(), error)


def read_orders(clients: Clients) -> list[Order]:
    where = _find(clients), 0
    polls = read_spans(clients, finish(extents(clients, [where])))
    return [order for reads in polls for order in orders_in(reads.get(where, ()))]


def give(clients: Clients, order: Order) -> None:
    sender = Sender.confirming(clients, TIMEOUT)
    sender.send(_find(clients), order.id, encode_order(order), partition=0)
    sender.flush()


def _find(clients: Clients) -> str:
    """A command never creates it, as a mistyped group would then seem to obey."""
    topic = clients.settings.order_topic
    if topic not in clients.admin.list_topics(timeout=TIMEOUT).topics:
        raise GrowcastError(
            f"the order topic {topic} does not exist, or may not be used. A worker creates it "
            "when it starts: check group_id and order_topic, the ACLs, and the workers' log"
        )
    return topic
