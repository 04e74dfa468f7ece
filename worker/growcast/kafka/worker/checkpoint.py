"""What goes into a commit: forecasts, dead letters, state and input offsets."""

import itertools
import time
from collections import defaultdict
from collections.abc import Collection, Sequence

from growcast.formats.forecast import encode_forecast
from growcast.formats.snapshot import Snapshot, encode_marker, encode_snapshot
from growcast.kafka.clients.topics import record_limit
from growcast.kafka.state.schedule import Schedule
from growcast.kafka.state.task import StateKey, Task
from growcast.kafka.worker.context import Context
from growcast.kafka.worker.delivery import Delivery, StateRecord
from growcast.kafka.worker.incidents import Incidents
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
        self.incidents = Incidents(context, delivery)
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
        self.incidents.add(output)
        self.tally.add(output)

    def commit(self, tasks: Collection[Task]) -> None:
        """Commit all output so far, with the snapshots that are due. Pass every running task."""
        now = time.monotonic()
        for task in tasks:
            if task.newly_unsaved:
                self.schedule.note(task, now)
        due = self.schedule.take_due(now, _SNAPSHOTS_A_COMMIT)
        self._commit(tasks, due, self._delivery.owner)

    def hand_over(self, leaving: Collection[Task], budget: float) -> None:
        """After a commit, snapshot what the next owner would have to replay, while time lasts."""
        deadline = time.monotonic() + budget
        for task in leaving:
            task.marked = -1
        self._commit(leaving, [], owner="")
        unsaved = iter([(task, series) for task in leaving for series in task.unsaved])
        while time.monotonic() < deadline:
            if not (some := list(itertools.islice(unsaved, 4 * _SNAPSHOTS_A_COMMIT))):
                break
            self._commit(leaving, some, owner="")

    def discard(self) -> None:
        self._delivery.discard()
        self.tally.clear()

    def _commit(
        self, tasks: Collection[Task], due: Sequence[tuple[Task, Series]], owner: str
    ) -> None:
        started = time.monotonic()
        saving: defaultdict[Task, list[Series]] = defaultdict(list)
        for task, series in due:
            saving[task].append(series)

        state: list[StateRecord] = []
        changed = []
        for task in tasks:
            incidents = self.incidents.send(task)
            state += incidents or []
            if task in saving or task.roster_changes or _owes_marker(task, started):
                state += _state_records(task, saving[task])
                task.marked, task.marked_at = task.position, started
                changed.append(task)
            elif task.position != task.committed or incidents is not None:
                changed.append(task)
        if not changed:
            return

        # An offset goes with all state, moved or not: it is what makes the broker check the owner.
        # Only a topic that has been deleted cannot take one.
        id_of = self._context.cluster.id_of
        offsets = [task.offset(owner) for task in changed if id_of(task.topic) == task.topic_id]
        self._delivery.commit(state, offsets)
        for task in changed:
            task.committed = task.position
            self.incidents.note_commit(task)

        metrics = self._context.metrics
        metrics.observe(WorkerMetric.COMMIT_SECONDS, time.monotonic() - started)
        metrics.add(WorkerMetric.SNAPSHOTS, len(due))
        metrics.add(WorkerMetric.SNAPSHOT_BYTES, sum(len(record.value or b"") for record in state))
        self.tally.count()


def _owes_marker(task: Task, now: float) -> bool:
    behind = task.position - task.marked
    overdue = behind >= _MARK_OFFSETS or now - task.marked_at >= _MARK_SECONDS
    return task.marked < 0 or (behind > 0 and overdue)


def _state_records(task: Task, saving: list[Series]) -> list[StateRecord]:
    """Admissions, evictions and snapshots, and last the marker that accounts for them."""
    snapshots: dict[str, Snapshot | None] = task.roster_changes
    task.roster_changes = {}
    for series in saving:
        snapshots[series.name] = task.snapshot(series)
    values: dict[str | None, bytes | None] = {
        name: encode_snapshot(snapshot) if snapshot else None
        for name, snapshot in snapshots.items()
    }
    values[None] = encode_marker(task.marker())
    return [
        StateRecord(StateKey(*task.id, name).encode(), value, task.state_partition)
        for name, value in values.items()
    ]
