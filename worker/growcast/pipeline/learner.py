"""An observation's way to its model: lookup, time check, transform, batch.

The worker, its replay and `backtest` all come through here, so they agree bit for bit.
"""

from growcast.formats.observation import Blank, Observation, Rejection, Skip
from growcast.formats.snapshot import NEVER, Cursor
from growcast.formats.timestamps import LATEST
from growcast.model.bank import Bank
from growcast.pipeline import identity, transforms
from growcast.pipeline.arrivals import note_arrival
from growcast.pipeline.batch import BATCH_SIZE, BankQueue, Forecasts, batch_size_for
from growcast.pipeline.counters import deltas, histograms
from growcast.pipeline.counters.rates import FIRST_SAMPLE
from growcast.pipeline.counters.recognition import Counters, Mode, histogram_half
from growcast.pipeline.registry import DROPPED, Registry
from growcast.pipeline.series import Partition, Series
from growcast.pipeline.timing import JUMP, admit_time, latest_time

_NO_TIME = Rejection("invalid_timestamp", "neither the payload nor its record has a time")


class Learner:
    def __init__(self, registry: Registry, max_future: float, counters: Mode = "declared") -> None:
        self.registry = registry
        self.counters = Counters(counters)
        self.room = BATCH_SIZE
        """How many more observations to queue before a flush."""
        self._max_future = round(max_future * 1000)
        self._batches: dict[Bank, BankQueue] = {}

    def begin_record(self, partition: Partition, sent: int, admit: bool) -> int:
        """Note a record's time, or -1 if it has none, and count the series that it evicts."""
        partition.previous_sent, partition.sent = partition.sent, sent
        if sent == partition.previous_sent:
            return 0
        partition.clock = partition.jumps.advance(partition.clock, sent)
        return self.registry.expire(partition, sent, admit) if partition.expiry else 0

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
        if (time := observation.timestamp) is None:
            if not 0 <= sent <= LATEST:
                return _NO_TIME
            time = sent
        if self.counters.auto and key and (half := histogram_half(key, observation)):
            self._feed_mean(partition, observation, half, time, sent, admit)

        series = partition.series.get(key)
        if series is None or series.cursor.identity != observation.identity:
            found = self._find(partition, observation, key, time, self.latest(time, sent), admit)
            if not isinstance(found, Series):
                return found
            series = found
        if partition.position < series.known:
            return DROPPED

        if series not in partition.unsaved:
            partition.note_change(series)
        cursor = series.cursor
        seen, previous = cursor.seen, cursor.last_time
        clock = cursor.seen = (
            sent if sent >= partition.clock else partition.jumps.ahead_to or partition.clock
        )
        if cursor.steps == series.max_steps:
            return _ended(series)
        gap = time - previous
        if gap and JUMP * gap == cursor.usual_gap and not cursor.late_run:
            # Most gaps are like the last, and then `admit_time` comes to this.
            cursor.sent, cursor.last_time, cursor.skew = sent, time, time - sent
        elif rejection := self._admit_time(partition, cursor, observation, time, sent):
            return rejection
        longest = cursor.longest_gap
        if gap > longest or clock - seen > longest or clock >= cursor.review_at:
            note_arrival(cursor, clock, clock - seen, previous, series.cover)

        value = observation.value
        if cursor.evidence is not None and not self._review(series, time, value):
            return FIRST_SAMPLE
        if series.transform != "none" or observation.count is not None:
            transformed = transforms.value_of(observation, series.transform, cursor, time)
            if cursor.delta and cursor.delta.own_end == time:
                series.await_next("", cursor.delta, observation)
            if isinstance(transformed, transforms.Settled):
                transformed = self._catch_up(series, transformed)
            if not isinstance(transformed, float):
                return transformed
            value = transformed
        self._queue(series, time, value, previous)
        if observation.forecasts:
            batch = self._batches[series.bank]
            batch.forecasts[len(batch.slots) - 1] = observation.forecasts
        return None

    def observe_blank(self, partition: Partition, blank: Blank, key: str | None, sent: int) -> None:
        """Note a sample with no value. It admits no series."""
        if series := partition.series.get(identity.key_of(partition, key, blank.identity)):
            self.note_life(series, sent if blank.timestamp is None else blank.timestamp, sent)
            if series.cursor.delta and partition.position >= series.known:
                partition.note_change(series)
                series.cursor.delta.seen = series.cursor.seen

    def note_life(self, series: Series, time: int, sent: int) -> None:
        """Move a series' times on with no value, so that it is not silent."""
        partition, cursor = series.partition, series.cursor
        seen, previous = cursor.seen, cursor.last_time
        if partition.position < series.known or time > self.latest(time, sent):
            return
        if time <= previous <= sent:  # It is old news, unless a clock has been ahead.
            return
        partition.note_change(series)
        if time > previous:
            cursor.blank, cursor.last_time = (cursor.value_time, time), time
        clock = cursor.seen = (
            sent if sent >= partition.clock else partition.jumps.ahead_to or partition.clock
        )
        if max(time - previous, clock - seen) > cursor.longest_gap or clock >= cursor.review_at:
            note_arrival(cursor, clock, clock - seen, previous)

    def latest(self, time: int, sent: int) -> int:
        """The furthest that a time may lie ahead. A record without one sets no limit."""
        return sent + self._max_future if 0 <= sent <= LATEST else time

    def flush(self) -> list[Forecasts]:
        """Run the models on what is queued."""
        forecasts = [batch.run(bank) for bank, batch in self._batches.items()]
        self.discard()
        return forecasts

    def discard(self) -> None:
        self._batches.clear()
        self.room = BATCH_SIZE
        self.registry.free_evicted()

    def _admit_time(
        self, partition: Partition, cursor: Cursor, observation: Observation, time: int, sent: int
    ) -> Rejection | None:
        latest, alive_at = time, cursor.last_time
        if cursor.blank:  # A sample with no value must not make one with a value late.
            cursor.last_time = cursor.value_time
        if time - cursor.last_time > cursor.usual_gap:  # Only a jump can go too far.
            latest = self.latest(time, sent)
            if time - partition.previous_sent > self._max_future:
                latest = latest_time(cursor, latest, sent, partition.previous_sent)
        if rejection := admit_time(cursor, time, observation.timestamp is not None, latest, sent):
            cursor.last_time = alive_at
            deltas.note_refused(observation, cursor, time)
        elif cursor.blank and time < alive_at <= sent and cursor.blank[1] == alive_at:
            cursor.blank, cursor.last_time = (time, alive_at), alive_at
        else:
            cursor.blank = None
        return rejection

    def _queue(self, series: Series, time: int, value: float, previous: int = NEVER) -> None:
        series.cursor.steps += 1
        try:
            batch = self._batches[series.bank]
        except KeyError:
            batch = self._batches[series.bank] = BankQueue()
            self.room = min(self.room, batch_size_for(series.bank.config))
        self.room -= 1
        if series.partition.windows and series.is_muted(time, previous):
            batch.muted.add(len(batch.slots))
        batch.series.append(series)
        batch.names.append(series.name)
        batch.slots.append(series.slot)
        batch.times.append(time)
        batch.values.append(value)

    def _catch_up(self, series: Series, settled: transforms.Settled) -> transforms.Outcome:
        """Queue the samples that have waited, and give the outcome of the present one."""
        for time, value in settled.earlier:
            self._queue(series, time, value)
            if series.cursor.steps == series.max_steps:
                return _ended(series)
        return settled.own

    def _find(
        self,
        partition: Partition,
        observation: Observation,
        key: str | None,
        time: int,
        latest: int,
        admit: bool,
    ) -> Series | Rejection | Skip:
        """The observation's series, which is admitted if it is new."""
        own_key = identity.key_of(partition, key, observation.identity)
        if series := partition.series.get(own_key):
            return series
        if not admit:
            return DROPPED
        if rejection := admit_time(Cursor(), time, True, latest):
            return rejection
        cursor = Cursor(identity=observation.identity)
        if own_key != key:
            cursor.shared_key = key or ""
        transform, cursor.evidence = self.counters.first_guess(own_key, observation)
        if cursor.evidence and key and (half := histogram_half(key, observation)):
            cursor.evidence.paired = histograms.has_other(partition, half)
        return self.registry.admit(partition, own_key, transform, cursor)

    def _review(self, series: Series, time: int, value: float) -> bool:
        """Let the evidence change the series' transform. False if the sample is held back."""
        cursor, evidence = series.cursor, series.cursor.evidence
        assert evidence
        held = (evidence.time, evidence.value) if evidence.verdict == "half" else None
        transform = self.counters.review(series.name, series.transform, cursor, time, value)
        if transform != series.transform:
            self.registry.start_anew(series, transform)
        elif held is not None:
            if held[0] is None:
                return False
            self._queue(series, held[0], held[1])
        return cursor.steps != series.max_steps

    def _feed_mean(
        self,
        partition: Partition,
        observation: Observation,
        half: histograms.Half,
        time: int,
        sent: int,
        admit: bool,
    ) -> None:
        """Show a histogram's sum or count to the other, and to their mean.

        Each series takes it into its own state, so a replay can bring any one of them up alone.
        """
        histograms.confirm(partition, histograms.other_key(half))
        key = histograms.mean_key(half)
        whole = Observation(0.0, kind="sum", identity=observation.identity)
        mean = self._find(partition, whole, key, time, max(sent, 0) + self._max_future, admit)
        if isinstance(mean, Series) and partition.position >= mean.known:
            partition.note_change(mean)
            if pair := histograms.pair(mean.cursor, half[1], time, observation.value):
                whole.timestamp, (whole.value, whole.count) = time, pair
                self.observe(partition, whole, key, sent, admit)
            else:
                mean.cursor.seen = max(mean.cursor.seen, sent)


def _ended(series: Series) -> Rejection:
    return Rejection(
        "max_experts",
        f"{series.name!r} has ended at step {series.cursor.steps}: the paper preset retires no "
        "expert, so raise max_experts or epoch, or use the default preset",
    )
