"""The state topic from outside a worker: read its snapshots, and delete chosen ones."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple, TypeVar

from growcast.errors import GrowcastError
from growcast.kafka.clients.connection import Clients
from growcast.kafka.clients.reading import TIMEOUT, answers, extents, finish, read_spans
from growcast.kafka.clients.sender import Sender
from growcast.kafka.state.task import StateKey
from growcast.pipeline.stream import Record

Digest = TypeVar("Digest")


class Stored(NamedTuple):
    key: StateKey
    state_partition: int


def read_state(clients: Clients) -> Iterator[tuple[int, Record]]:
    """All records, each with its partition."""
    topic = clients.settings.state_topic
    listed = clients.admin.list_topics(timeout=TIMEOUT).topics.get(topic)
    if listed is None:
        raise GrowcastError(f"there is no state topic {topic}: check group_id and state_topic")
    spans = finish(extents(clients, [(topic, number) for number in listed.partitions]))
    for reads in read_spans(clients, spans):
        yield from (
            (number, record) for (_, number), records in reads.items() for record in records
        )


def read_snapshots(
    clients: Clients, wanted: Callable[[str], bool], digest: Callable[[bytes], Digest]
) -> dict[Stored, Digest]:
    """The latest snapshot of each wanted series, digested so that all fit in memory."""
    found: dict[Stored, Digest] = {}
    for state_partition, record in read_state(clients):
        key, value = StateKey.decode(record.key()), record.value()
        if not (key and key.series and wanted(key.series)):
            continue
        if value is None:
            found.pop(Stored(key, state_partition), None)
        else:
            found[Stored(key, state_partition)] = digest(value)
    return dict(sorted(found.items(), key=lambda item: (item[0].key.series, item[0])))


def delete_snapshots(clients: Clients, snapshots: Iterable[Stored]) -> None:
    settings = clients.settings
    describe = clients.admin.describe_consumer_groups
    groups = finish(answers(lambda: describe([settings.group_id], request_timeout=TIMEOUT)))
    if groups[settings.group_id].members:
        raise GrowcastError(
            f"the group {settings.group_id} has running workers, which would write the snapshots "
            "again: stop them first"
        )
    sender = Sender.confirming(clients, TIMEOUT)
    for key, state_partition in snapshots:
        sender.send(settings.state_topic, key.encode(), None, partition=state_partition)
    sender.flush()
