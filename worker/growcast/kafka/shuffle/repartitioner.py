"""A worker's part in repartitioning: decide, vacate partitions, and merge."""

from collections.abc import Sequence

from confluent_kafka import KafkaException

from growcast.kafka.clients.reading import Steps
from growcast.kafka.shuffle.decisions import Decisions
from growcast.kafka.shuffle.merger import Merger
from growcast.kafka.shuffle.move import move_out
from growcast.kafka.shuffle.splits import SplitWatch
from growcast.kafka.state.task import Task
from growcast.kafka.worker.assignment import Assignment
from growcast.kafka.worker.checkpoint import Checkpoint
from growcast.kafka.worker.context import Context
from growcast.kafka.worker.delivery import Delivery, merger_of
from growcast.pipeline.stream import Record

_ENDED = object()


class Repartitioner:
    """It has a delivery of its own, and leaves nothing uncommitted between two steps."""

    def __init__(
        self,
        context: Context,
        assignment: Assignment,
        checkpoint: Checkpoint,
        main: Delivery,
        delivery: Delivery,
    ) -> None:
        self.decisions = Decisions(context)
        self._context = context
        self._assignment = assignment
        self._checkpoint = checkpoint
        self._main = main
        self._delivery = delivery
        self._splits = SplitWatch(context)
        self._opening: Steps[None] | None = delivery.open()
        self._moving: tuple[list[Task], Steps[None]] | None = None
        self._mergers: dict[Merger, Steps[None]] = {}

    @property
    def busy(self) -> bool:
        return bool(self._moving) or any(merger.busy for merger in self._mergers)

    @property
    def lag(self) -> int:
        return sum(merger.lag for merger in self._mergers)

    def review(self) -> None:
        self.decisions.review()
        self._splits.look(self._assignment.running.values())

    def screen(self, reads: Sequence[tuple[Task, list[Record]]]) -> list[tuple[Task, list[Record]]]:
        """The reads that are to be processed where they are."""
        for task, records in reads:
            if not (task.series or task.source):
                self.decisions.examine(task, records, self._assignment.running.values())
        in_place = [read for read in reads if read[0].topic not in self.decisions.repartitioned]
        for task, records in in_place:
            self._splits.sample(task, records)
        return in_place

    def step(self) -> None:
        """Call this between a restore and the next commit, which would undo a flagged offset."""
        if self._context.settings.repartition == "never":
            return
        if self._delivery.owner != merger_of(self._main.owner):
            self.close()
        try:
            self._set_aside()
            self._plan_move()
            self._plan_mergers()
            if self._moving or self._mergers:
                self._advance()
        except KafkaException:
            self.close()
            raise

    def close(self) -> None:
        for steps in self._mergers.values():
            steps.close()
        self._mergers, self._moving = {}, None
        self._delivery.discard()
        self._delivery.owner = merger_of(self._main.owner)
        self._opening = self._delivery.open()

    def _set_aside(self) -> None:
        assignment, decisions = self._assignment, self.decisions
        if vacated := [task for task in assignment.running.values() if task.vacated]:
            # Even with no repartition topic to be had: another worker may be merging them.
            assignment.set_aside(vacated)
        for task in assignment.aside.values():
            if task.topic not in decisions.repartitioned:
                decisions.repartition(task.topic, "it has been so far")
        topics = decisions.repartitioned
        if topics and (leaving := [t for t in assignment.running.values() if t.topic in topics]):
            for task in leaving:
                self._checkpoint.incidents.resolve_all(task)
            self._checkpoint.commit(assignment.running.values())
            # Or whoever got one of them before it has been moved would fence this worker.
            self._checkpoint.hand_over(leaving, budget=0)
            assignment.set_aside(leaving)

    def _plan_move(self) -> None:
        topics = self.decisions.repartitioned
        tasks = [t for t in self._assignment.aside.values() if t.topic in topics and not t.vacated]
        if not tasks:
            self._moving = None
        elif self._moving is None or self._moving[0] != tasks:
            self._moving = tasks, move_out(self._context, self._delivery, tasks)

    def _plan_mergers(self) -> None:
        context, running = self._context, self._assignment.running
        inputs = context.cluster.inputs
        firsts = (
            context.settings.repartition_topic(topic)
            for topic in self.decisions.vacated & inputs.keys()
        )
        tasks = {running[name, 0] for name in firsts if (name, 0) in running and name in inputs}
        for merger in list(self._mergers):
            if merger.task in tasks and merger.source == inputs.get(merger.task.source):
                tasks.remove(merger.task)
            else:
                self._mergers.pop(merger).close()
        for task in tasks:
            merger = Merger(context, self._delivery, task, inputs)
            self._mergers[merger] = merger.steps()

    def _advance(self) -> None:
        if self._opening:
            if next(self._opening, _ENDED) is _ENDED:
                self._opening = None
            return
        if self._moving:
            next(self._moving[1], None)
        for merger, steps in list(self._mergers.items()):
            if next(steps, _ENDED) is _ENDED:
                del self._mergers[merger]
