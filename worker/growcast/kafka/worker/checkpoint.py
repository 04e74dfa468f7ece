"""What goes into a commit: forecasts, dead letters, state and input offsets."""

import itertools
import time
from collections import defaultdict
from collections.abc import Collection, Sequence

from growcast.formats.forecast import encode_forecast
from growcast.formats.snapshot import Snapshot, encode_marker, encode_snapshot
from growcast.kafka.clients.topics import record_limit
from growcast.kafka.state.claim import Claim, StateKey
from growcast.kafka.state.schedule import Schedule
from growcast.kafka.worker.context import Context
from growcast.kafka.worker.delivery import Delivery, StateRecord
from growcast.monitoring.catalog import WorkerMetric
from growcast.monitoring.tally import Tally
from growcast.pipeline.series import Series
from growcast.pipeline.stream import Output

_SNAPSHOTS_A_COMMIT = 256
_MARK_OFFSETS, _MARK_SECONDS = 100, 5.0
"""A marker's position stands in for a lost group offset. It lags by less than either of these."""


class Checkpoint:
    def __init__(self, context: Context, delivery: Delivery) -> None:
        self.schedule = Schedule(context.settings.snapshot_interval)
        self.tally = Tally(context.metrics)
        self._context = context
        self._delivery = delivery
        self._letter_limit = record_limit(context.clients, context.settings.dead_letter_topic)

    def add(self, output: Output) -> None:
        """Send output now. It counts once it is committed."""
        settings = self._context.settings
        for forecasts in output.forecasts:
            values = map(encode_forecast, forecasts.records())
            self._delivery.begin().send_all(settings.output_topic, forecasts.batch.names, values)
        for letter in output.dead_letters:
            key, value, headers = letter.encode(self._letter_limit)
            self._delivery.begin().send(settings.dead_letter_topic, key, value, headers=headers)
        self.tally.add(output)

    def commit(self, claims: Collection[Claim]) -> None:
        """Commit all output so far, with the snapshots that are due. Pass every running claim."""
        now = time.monotonic()
        for claim in claims:
            if claim.newly_unsaved:
                self.schedule.note(claim, now)
        due = self.schedule.take_due(now, _SNAPSHOTS_A_COMMIT)
        self._commit(claims, due, self._delivery.holder)

    def hand_over(self, leaving: Collection[Claim], budget: float) -> None:
        """After a commit, snapshot what the next owner would have to replay, while time lasts."""
        deadline = time.monotonic() + budget
        for claim in leaving:
            claim.marked = -1
        self._commit(leaving, [], holder="")
        unsaved = iter([(claim, series) for claim in leaving for series in claim.unsaved])
        while time.monotonic() < deadline:
            if not (some := list(itertools.islice(unsaved, 4 * _SNAPSHOTS_A_COMMIT))):
                break
            self._commit(leaving, some, holder="")

    def discard(self) -> None:
        self._delivery.discard()
        self.tally.clear()

    def _commit(
        self, claims: Collection[Claim], due: Sequence[tuple[Claim, Series]], holder: str
    ) -> None:
        started = time.monotonic()
        saving: defaultdict[Claim, list[Series]] = defaultdict(list)
        for claim, series in due:
            saving[claim].append(series)

        state: list[StateRecord] = []
        changed = []
        for claim in claims:
            if claim in saving or claim.roster_changes or _owes_marker(claim, started):
                state += _state_records(claim, saving[claim])
                claim.marked, claim.marked_at = claim.position, started
                changed.append(claim)
            elif claim.position != claim.committed:
                changed.append(claim)
        if not changed:
            return

        # An offset goes with all state, moved or not: it is what makes the broker check the owner.
        # Only a topic that has been deleted cannot take one.
        id_of = self._context.cluster.id_of
        offsets = [
            claim.offset(holder) for claim in changed if id_of(claim.topic) == claim.topic_id
        ]
        self._delivery.commit(state, offsets)
        for claim in changed:
            claim.committed = claim.position

        metrics = self._context.metrics
        metrics.observe(WorkerMetric.COMMIT_SECONDS, time.monotonic() - started)
        metrics.add(WorkerMetric.SNAPSHOTS, len(due))
        metrics.add(WorkerMetric.SNAPSHOT_BYTES, sum(len(record.value or b"") for record in state))
        self.tally.count()


def _owes_marker(claim: Claim, now: float) -> bool:
    behind = claim.position - claim.marked
    overdue = behind >= _MARK_OFFSETS or now - claim.marked_at >= _MARK_SECONDS
    return claim.marked < 0 or (behind > 0 and overdue)


def _state_records(claim: Claim, saving: list[Series]) -> list[StateRecord]:
    """Admissions, evictions and snapshots, and last the marker that accounts for them."""
    snapshots: dict[str, Snapshot | None] = claim.roster_changes
    claim.roster_changes = {}
    for series in saving:
        snapshots[series.name] = claim.snapshot(series)
    values: dict[str | None, bytes | None] = {
        name: encode_snapshot(snapshot) if snapshot else None
        for name, snapshot in snapshots.items()
    }
    values[None] = encode_marker(claim.marker())
    return [
        StateRecord(StateKey(*claim.place, name).encode(), value, claim.home)
        for name, value in values.items()
    ]
