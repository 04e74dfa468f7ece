"""Whether a topic's producer keeps each series on one partition."""

import itertools
from collections.abc import Callable, Iterator, Sequence

from growcast.formats.labels import labels_of
from growcast.formats.observation import Item, Observation
from growcast.kafka.clients.reading import Steps, committed, extents, read_spans
from growcast.kafka.state.task import OffsetMetadata, StateKey, Task, state_partition_of
from growcast.kafka.worker.context import Context
from growcast.pipeline.stream import Record

Decode = Callable[[bytes], Sequence[Item]]

_SAMPLE = 256


def looks_keyed(decode: Decode, records: Sequence[Record]) -> bool | None:
    """Whether the Kafka keys follow from the series. None if no record holds an observation.

    Any other key may be random, and a first record cannot show that it is not.
    """
    keys = list(itertools.islice(_keys(decode, records), _SAMPLE))
    return all(itertools.starmap(_follows, keys)) if keys else None


def under_two_keys(decode: Decode, records: Sequence[Record]) -> str | None:
    """The key of a series that comes under different Kafka keys, if there is one."""
    first: dict[str, bytes | None] = {}
    for record_key, key in itertools.islice(_keys(decode, records), _SAMPLE):
        if key and record_key and first.setdefault(key, record_key) != record_key:
            return key
    return None


def on_two_partitions(tasks: Sequence[Task]) -> str | None:
    """The name of a series that two tasks of one topic hold, if there is one."""
    seen: set[str | None] = set()
    for task in tasks:
        for key in seen.intersection(task.series):
            return task.name_of(key)
        seen.update(task.series)
    return None


def has_spread_state(context: Context, topic: str, partitions: int) -> Steps[bool]:
    """Whether series were read in place beyond partition 0, as they are not before it grows."""
    clients, cluster = context.clients, context.cluster
    partition_ids = [(topic, number) for number in range(1, partitions)]
    offsets = yield from committed(clients, partition_ids, stable=False)
    places = set()
    for partition_id, offset in offsets.items():
        metadata = OffsetMetadata.decode(offset.metadata)
        if metadata and offset.offset > 0:
            number = state_partition_of(partition_id, cluster.state_partitions, metadata)
            places.add((context.settings.state_topic, number))
    if not places:
        return False
    for reads in read_spans(clients, (yield from extents(clients, places))):
        for record in itertools.chain.from_iterable(reads.values()):
            key = StateKey.decode(record.key())
            if key and key.topic == topic and key.number and key.series and record.value():
                return True
        yield
    return False


def _keys(decode: Decode, records: Sequence[Record]) -> Iterator[tuple[bytes | None, str | None]]:
    """Each observation's Kafka key and own key."""
    for record in records:
        if (payload := record.value()) is not None:
            for item in itertools.islice(decode(payload), _SAMPLE // 16):
                if isinstance(item, Observation):
                    yield record.key(), item.key


def _follows(record_key: bytes | None, key: str | None) -> bool:
    if not (record_key and key):
        return bool(record_key)
    text = record_key.decode(errors="replace")
    return text == key or text in labels_of(key).values()
