"""librdkafka's built-in cluster, which speaks the protocol on loopback. For the demo only.

It keeps about 5 MiB a partition, makes topics only on first use, cannot describe them,
and has no real transactions.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from confluent_kafka import Producer


def is_embedded(cluster_id: str | None) -> bool:
    return (cluster_id or "").startswith("mockCluster")


@contextmanager
def embedded_broker(topics: Iterable[str]) -> Iterator[str]:
    """Yield the broker's address, with the topics made."""
    with Producer({"test.mock.num.brokers": 1, "log_level": 0}) as owner:
        for topic in topics:
            owner.list_topics(topic, timeout=10)
        (broker,) = owner.list_topics(timeout=10).brokers.values()
        yield f"{broker.host}:{broker.port}"
