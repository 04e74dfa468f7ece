"""The worker's part in incidents: it brings the clocks, and sends events and notes."""

import time
from collections.abc import Collection
from itertools import chain

from growcast.formats.incident import encode_incident
from growcast.kafka.clients.optional import why_misnamed, why_unusable
from growcast.kafka.state.incidents import incident_records
from growcast.kafka.state.task import Task
from growcast.kafka.worker.context import Context
from growcast.kafka.worker.delivery import Delivery, StateRecord
from growcast.kafka.worker.notes import NoteLog
from growcast.kafka.worker.rights import note_obstacle
from growcast.monitoring.catalog import WorkerMetric
from growcast.monitoring.tally import Tally
from growcast.pipeline.incidents.survey import Reading
from growcast.pipeline.output import Output
from growcast.pipeline.problems.noting import notes_of_ends, notes_of_news, notes_of_rows
from growcast.pipeline.problems.silences import notes_of_returns, notes_of_silences, recall_silences

_LOOK_SECONDS = 1.0
_LOOK_SECONDS_A_SERIES, _LOOK_SECONDS_A_PARTITION = 1e-4, 0.02
"""With many of either the looks for silence are further apart, to take about 1% of the time."""
_STALL_SECONDS = 10.0


def wall_clock() -> int:
    return time.time_ns() // 1_000_000


class IncidentEvents:
    def __init__(self, context: Context, delivery: Delivery) -> None:
        self._context = context
        self._delivery = delivery
        self._tracker = context.tracker
        self._look_at = 0.0
        self._topic: str | None = None
        context.clients.at_start(self._find_topic)
        self._notes = NoteLog(context, delivery)

    def adopt(self, task: Task) -> None:
        recall_silences(task)

    def add(self, output: Output) -> None:
        for forecasts in output.forecasts:
            self._tracker.add(forecasts, wall_clock())
            self._notes.send(notes_of_rows(forecasts, wall_clock()))

    def look_if_due(self, tasks: Collection[Task], now: float) -> None:
        if now < self._look_at:
            return
        connected = self._context.cluster.connected
        readings = [
            Reading(task, round((now - task.read_at) * 1000))
            if connected and task.lag == 0
            else Reading(task, None)
            for task in tasks
        ]
        self._tracker.look(readings, wall_clock(), afresh=now > self._look_at + _STALL_SECONDS)
        silences = notes_of_silences(tasks, self._context.settings.team_labels)
        self._notes.send(chain(notes_of_news(tasks), silences))
        pause = max(
            _LOOK_SECONDS,
            _LOOK_SECONDS_A_SERIES * self._context.registry.count,
            _LOOK_SECONDS_A_PARTITION * len(tasks),
        )
        self._look_at = time.monotonic() + pause

    def resolve_all(self, task: Task) -> None:
        """No worker will read the partition again, as its topic is deleted or repartitioned.

        A series that turns up later with its incident opens it again.
        """
        task.incidents.clear(wall_clock())

    def send(self, task: Task) -> list[StateRecord] | None:
        """Send the task's events, and return the state to commit with them. None is no change."""
        stirred = task.position != task.committed or bool(task.evicted)
        if task.incidents.outdated:
            self._tracker.reconcile(task, wall_clock())
        elif task.evicted:
            self._tracker.resolve_evicted(task, wall_clock())
        if not (stirred or task.incidents.changed):
            return None
        noted = self._notes.send(chain(notes_of_ends(task), notes_of_returns(task)))
        if not task.incidents.changed:
            return [] if noted else None
        if self._topic and self._topic in self._context.cluster.optional_topics:
            for event in task.incidents.events:
                self._delivery.outbox.send(self._topic, event.series, encode_incident(event))
        return [StateRecord(*record, task.state_partition) for record in incident_records(task)]

    def note_commit(self, task: Task, tally: Tally) -> None:
        """As the commit starts. If it fails, the task is dropped."""
        for event in task.incidents.events:
            if event.state == "open":
                tally.add_one(WorkerMetric.INCIDENTS_OPENED, event.kind)
        task.incidents.note_commit()

    def _find_topic(self) -> None:
        clients, settings = self._context.clients, self._context.settings
        topic = settings.incident_topic
        problem = why_misnamed(settings, "incident_topic") or why_unusable(clients, topic, {})
        if not problem:
            self._topic = topic
            self._context.cluster.use_optional(topic)
        note_obstacle(self._context, "incident_topic", problem)
