"""A record of a repartition topic: observations from many input records, or models that move."""

import msgspec

from growcast.formats.observation import Blank, Observation, Rejection
from growcast.formats.repartition import decode_record
from growcast.formats.snapshot import decode_snapshot
from growcast.pipeline.joins.joiner import Joiner
from growcast.pipeline.learner import Learner
from growcast.pipeline.output import Output
from growcast.pipeline.series import Partition, ReplayStart
from growcast.pipeline.zeros import Zeros


def process_record(
    learner: Learner,
    first_stage: Joiner | Learner,
    zeros: Zeros,
    partition: Partition,
    data: bytes,
    admit: bool,
    output: Output,
) -> None:
    """Treat each observation as it would be treated in its own record."""
    try:
        record = decode_record(data)
        snapshots = {name: decode_snapshot(each) for name, each in record.snapshots.items()}
    except ValueError as error:
        unreadable = Rejection("unreadable", f"not a record of a repartition topic: {error}")
        output.note(unreadable, (partition.topic, partition.number, partition.position), None, data)
        return
    partition.record_size = len(record.entries) or 1
    registry, untyped, typed = learner.registry, first_stage.observe, zeros.observe
    if admit:
        for name, snapshot in snapshots.items():
            registry.adopt(partition, name, snapshot)
    # A replay begins at a record, and could not tell a series' lives within one apart. So series
    # are evicted only at its start, and their changes count from there.
    start, noted = (
        ReplayStart(partition.position, partition.clock, partition.sent),
        len(partition.newly_unsaved),
    )
    may_evict, awaited = admit, partition.awaited
    for observation, sent, number, offset in record.in_order():
        output.evicted += learner.begin_record(partition, sent, may_evict)
        may_evict = False
        if not isinstance(observation, Observation):
            if isinstance(observation, Blank):
                first_stage.observe_blank(partition, observation, observation.key, sent)
            else:
                zeros.note_export(partition, observation.source, observation.timestamp, sent)
            continue
        observe = typed if awaited.sources and observation.kind != "untyped" else untyped
        refusal = observe(partition, observation, observation.key or None, sent, admit)
        if isinstance(refusal, Rejection):
            # The input record is no longer at hand. This stands for it, under its address.
            key, value = _as_record(observation, sent)
            output.note(refusal, (partition.source, number, offset), key, value)
        elif refusal is not None:
            output.skipped[refusal.reason] += 1
    for series in partition.newly_unsaved[noted:]:
        if series in partition.unsaved:
            partition.unsaved[series] = start


def _as_record(observation: Observation, sent: int) -> tuple[bytes | None, bytes]:
    time = sent if observation.timestamp is None else observation.timestamp
    payload = {"key": observation.key, "timestamp": time, "value": observation.value}
    return (observation.key or "").encode() or None, msgspec.json.encode(payload)
