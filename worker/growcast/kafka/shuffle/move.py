"""Give up reading partitions in place: their series move to the repartition topic's tasks."""

import itertools
from collections.abc import Collection

from confluent_kafka import KafkaError, TopicPartition

from growcast.formats.repartition import RepartitionRecord, encode
from growcast.formats.snapshot import encode_snapshot
from growcast.kafka.clients.errors import failure
from growcast.kafka.clients.reading import Steps
from growcast.kafka.state.task import REPARTITIONED, StateKey, Task
from growcast.kafka.worker.context import Context
from growcast.kafka.worker.delivery import Delivery, StateRecord
from growcast.pipeline.routing import route_series

_SERIES_A_COMMIT = 256


def move_out(context: Context, delivery: Delivery, tasks: Collection[Task]) -> Steps[None]:
    """A series leaves the state topic in the commit that sends it on, so this can be cut short.

    The last commit flags the offsets. Merging starts once all of a topic's are flagged, so a model
    always arrives before its next observation.
    """
    for task in tasks:
        task.idle_clock = 0  # An eviction would no longer be committed.
    for task in tasks:
        while task.series:
            _move_some(context, delivery, task)
            yield
    markers = [StateRecord(StateKey(*t.id).encode(), None, t.state_partition) for t in tasks]
    delivery.commit(markers, [TopicPartition(*t.id, t.position, REPARTITIONED) for t in tasks])
    for task in tasks:
        task.vacated = True


def _move_some(context: Context, delivery: Delivery, task: Task) -> None:
    topic = context.settings.repartition_topic(task.topic)
    if (target := context.cluster.inputs.get(topic)) is None:
        raise failure(KafkaError._UNKNOWN_TOPIC, f"the topic {topic} is gone")
    tombstones = []
    for series in list(itertools.islice(task.series.values(), _SERIES_A_COMMIT)):
        record = RepartitionRecord(snapshots={series.name: encode_snapshot(task.snapshot(series))})
        number = route_series(context.registry.plan, series) % target.partitions
        delivery.outbox.send(topic, None, encode(record), partition=number)
        key = StateKey(*task.id, series.name).encode()
        tombstones.append(StateRecord(key, None, task.state_partition))
        context.registry.release(task, series)
    delivery.commit(tombstones, [task.offset()])
