"""What goes into a commit: forecasts, dead letters, state and input offsets."""

import functools
import itertools
import logging
import time
from collections import defaultdict
from collections.abc import Callable, Collection, Sequence

from growcast.formats.snapshot import Snapshot, encode_marker, encode_snapshot
from growcast.kafka.clients.cluster import StateTopic
from growcast.kafka.state.journals import journal_record
from growcast.kafka.state.schedule import SnapshotSchedule
from growcast.kafka.state.task import StateKey, Task
from growcast.kafka.worker.context import Context
from growcast.kafka.worker.delivery import Delivery, StateRecord
from growcast.kafka.worker.incidents import IncidentEvents, wall_clock
from growcast.monitoring.catalog import WorkerMetric
from growcast.monitoring.tally import Tally
from growcast.pipeline.encoding import encode_records
from growcast.pipeline.output import Output
from growcast.pipeline.series import Series

log = logging.getLogger(__name__)

_SNAPSHOTS_A_COMMIT = 1024
"""So that a transaction stays short. If more are due, the next commit follows at once."""
_MARK_OFFSETS, _MARK_SECONDS = 100, 5.0
"""A marker's position stands in for a lost group offset. It lags by less than either of these."""


class Checkpoint:
    def __init__(self, context: Context, delivery: Delivery) -> None:
        self.schedule = SnapshotSchedule(context.cluster.snapshot_interval)
        self.tally = Tally(context.metrics)
        self.incidents = IncidentEvents(context, delivery)
        self.last_duration = 0.0
        self._context = context
        self._delivery = delivery
        self._count: Callable[[], None] | None = None
        """Counts the commit that is under way, once it is done."""

    @property
    def committing(self) -> bool:
        return self._count is not None

    def add(self, output: Output) -> None:
        """Send output as soon as may be. It counts once it is committed."""
        settings, outbox = self._context.settings, self._delivery.outbox
        for forecasts in output.forecasts:
            encode = functools.partial(encode_records, forecasts)
            outbox.send_all(settings.output_topic, forecasts.batch.names, encode)
        self._delivery.send_dead_letters(output.dead_letters)
        self.incidents.add(output)
        self.tally.add(output)

    def adopt(self, tasks: Collection[Task], replay_seconds: float) -> None:
        """What a restore has replayed, the next one would too."""
        self.schedule.interval = self._context.cluster.snapshot_interval
        for task in tasks:
            self.schedule.note(task, time.monotonic())
            self.incidents.adopt(task)
        self.schedule.add_work(replay_seconds)

    def commit(self, tasks: Collection[Task]) -> None:
        """Commit all output so far, with the snapshots that are due. Pass every running task."""
        self.start_commit(tasks)
        self.settle()

    def start_commit(self, tasks: Collection[Task]) -> bool:
        """The same, to be ended by `settle`. Return whether all due snapshots are in it."""
        self.settle()
        self.schedule.interval = self._context.cluster.snapshot_interval
        now, state_topic = time.monotonic(), self._context.cluster.state
        for task in tasks:
            if task.newly_unsaved:
                self.schedule.note(task, now)
            if task.state_topic is not state_topic:
                self._follow_state_topic(task, state_topic)
        due = self.schedule.take_due(now, _SNAPSHOTS_A_COMMIT) if state_topic else []
        self._start(tasks, due, self._delivery.owner)
        return len(due) < _SNAPSHOTS_A_COMMIT

    def settle(self, wait: bool = True) -> bool:
        """Whether no commit is under way any more. It raises if one has failed."""
        if self._count and self._delivery.settle(wait):
            self._count()
            self._count = None
        return not self.committing

    def hand_over(self, leaving: Collection[Task], budget: float) -> None:
        """After a commit, snapshot what the next owner would have to replay, while time lasts."""
        deadline = time.monotonic() + budget
        for task in leaving:
            task.marked = task.committed = -1
        unsaved = iter([(t, series) for t in leaving if t.state_topic for series in t.unsaved])
        some: list[tuple[Task, Series]] = []
        while True:
            self._start(leaving, some, owner="")
            self.settle()
            some = list(itertools.islice(unsaved, _SNAPSHOTS_A_COMMIT))
            if not some or time.monotonic() >= deadline:
                return

    def discard(self) -> None:
        """A commit under way may yet get through, and then counts. It is not tried again."""
        if self._count and self._delivery.got_through():
            self._count()
        self._delivery.discard()
        self.tally.clear()
        self._count = None

    def _follow_state_topic(self, task: Task, state_topic: StateTopic | None) -> None:
        known_lost = task.state_topic is None
        if not task.follow_state_topic(state_topic):
            return
        if state_topic:
            self.schedule.urge(task)
        if not known_lost:
            log.warning("the stored state of %s was deleted: writing it again from memory", task)
            self._context.metrics.add(WorkerMetric.EVENTS, 1, "state_lost")

    def _start(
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
            if incidents and task.state_topic:
                state += incidents
            owes = task in saving or task.registry_changes or _owes_marker(task, started)
            if (owes or task.journal.changed) and task.state_topic:
                if task.journal.changed:  # Before the snapshots, which it may have to outlast.
                    state.append(
                        StateRecord(*journal_record(task, wall_clock()), task.state_partition)
                    )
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
        for task in changed:
            task.committed = task.position
            self.incidents.note_commit(task, self.tally)
        count_output, snapshots = self.tally.seal(), len(due)
        size = sum(len(record.value or b"") for record in state)
        self._delivery.start(state, changed[0].state_topic, offsets)

        def count() -> None:
            metrics = self._context.metrics
            self.last_duration = time.monotonic() - started
            metrics.observe(WorkerMetric.COMMIT_SECONDS, self.last_duration)
            metrics.add(WorkerMetric.SNAPSHOTS, snapshots)
            metrics.add(WorkerMetric.SNAPSHOT_BYTES, size)
            count_output()

        self._count = count


def _owes_marker(task: Task, now: float) -> bool:
    behind = task.position - task.marked
    overdue = behind >= _MARK_OFFSETS or now - task.marked_at >= _MARK_SECONDS
    return task.marked < 0 or (behind > 0 and overdue)


def _state_records(task: Task, saving: list[Series]) -> list[StateRecord]:
    """Admissions, evictions and snapshots, and last the marker that accounts for them."""
    snapshots: dict[str, Snapshot | None] = task.registry_changes
    task.registry_changes = {}
    for series in saving:
        snapshots[series.name] = task.snapshot(series)
    values: dict[str | None, bytes | None] = {
        name: encode_snapshot(snapshot) if snapshot else None
        for name, snapshot in snapshots.items()
    }
    if task.unstored:
        task.unstored = (task.unstored - set(saving)) & task.unsaved.keys()
    values[None] = None if task.unstored else encode_marker(task.marker())
    return [
        StateRecord(StateKey(*task.id, name).encode(), value, task.state_partition)
        for name, value in values.items()
    ]
