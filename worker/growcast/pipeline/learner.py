"""An observation's way to its model: lookup, time check, transform, batch.

The worker, its replay and `backtest` all come through here, so they agree bit for bit.
"""

from collections import defaultdict

from growcast.formats.observation import Observation, Rejection, Skip
from growcast.formats.snapshot import Cursor
from growcast.formats.timestamps import LATEST
from growcast.model.bank import Bank
from growcast.pipeline import transforms
from growcast.pipeline.arrivals import note_arrival
from growcast.pipeline.batch import Batch, Forecasts
from growcast.pipeline.registry import DROPPED, Registry
from growcast.pipeline.series import Partition, Series
from growcast.pipeline.timing import admit_time

BATCH_SIZE = 1024
"""Observations a kernel call: enough to spread its overhead, few enough to stay in the cache."""


class Learner:
    def __init__(self, registry: Registry, max_future: float) -> None:
        self.registry = registry
        self.queued = 0
        self._max_future = round(max_future * 1000)
        self._batches: defaultdict[Bank, Batch] = defaultdict(Batch)

    def observe(
        self,
        partition: Partition,
        observation: Observation,
        key: str | None,
        sent: int,
        admit: bool = True,
    ) -> Rejection | Skip | None:
        """Queue an observation of the record at the partition's position, or say why not.

        `sent` is that record's time, or -1 if it has none.
        """
        stated = observation.timestamp
        time = sent if stated is None else stated
        if 0 <= sent <= LATEST:
            latest = sent + self._max_future
        elif stated is None:
            return Rejection("invalid_timestamp", "neither the payload nor its record has a time")
        else:
            latest = time
        series = partition.series.get(key)
        if series is None:
            if not admit:
                return DROPPED
            if rejection := admit_time(Cursor(), time, True, latest):
                return rejection
            admitted = self.registry.admit(partition, key, observation.kind == "counter")
            if not isinstance(admitted, Series):
                return admitted
            series = admitted
        elif partition.position < series.known:
            return DROPPED

        if series not in partition.unsaved:
            partition.unsaved[series] = (partition.position, partition.clock)
            partition.newly_unsaved.append(series)
        cursor = series.cursor
        seen, previous = cursor.seen, cursor.last_time
        cursor.seen = partition.clock
        if cursor.steps == series.max_steps:
            return Rejection(
                "max_experts",
                f"{series.name!r} has ended at step {cursor.steps}: the paper preset retires no "
                "expert, so raise max_experts or epoch, or use the default preset",
            )
        if rejection := admit_time(cursor, time, stated is not None, latest):
            return rejection
        clock, longest = cursor.seen, cursor.longest_gap
        if time - previous > longest or clock - seen > longest or clock >= cursor.review_at:
            note_arrival(cursor, clock, clock - seen, previous)
        value = observation.value
        if series.transform != "none":
            transformed = transforms.apply(series.transform, cursor, time, value)
            if not isinstance(transformed, float):
                return transformed
            value = transformed

        cursor.steps += 1
        self.queued += 1
        batch = self._batches[series.bank]
        batch.series.append(series)
        batch.names.append(series.name)
        batch.slots.append(series.slot)
        batch.times.append(time)
        batch.values.append(value)
        return None

    def flush(self) -> list[Forecasts]:
        """Run the models on what is queued."""
        forecasts = [batch.run(bank) for bank, batch in self._batches.items()]
        self.discard()
        return forecasts

    def discard(self) -> None:
        self._batches.clear()
        self.queued = 0
        self.registry.free_evicted()
