"""A file's rows in; forecasts out. The counterpart of `stream` for `backtest`."""

import heapq
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from operator import itemgetter

from growcast.formats.observation import Item, Observation, Rejection, Skip
from growcast.model.config import configure
from growcast.pipeline.batch import Forecasts
from growcast.pipeline.counters.awaited import source_of
from growcast.pipeline.counters.recognition import Mode
from growcast.pipeline.joins.joiner import Joiner, make_joiner
from growcast.pipeline.learner import Learner
from growcast.pipeline.registry import Registry
from growcast.pipeline.rules import Plan, Rules
from growcast.pipeline.series import Partition
from growcast.pipeline.zeros import Zeros

Rows = Iterable[tuple[int, Item]]
"""Items with their line numbers."""
Numbered = tuple[int, Observation]

_LINES_SHOWN = 10


@dataclass
class PassedOver:
    """The items that gave no forecast, by reason."""

    counts: Counter[str] = field(default_factory=Counter)
    lines: dict[str, list[int]] = field(default_factory=dict)
    """The first few."""
    details: dict[str, str] = field(default_factory=dict)
    """Of the first."""

    def note(self, line: int, refusal: Rejection | Skip) -> None:
        self.counts[refusal.reason] += 1
        lines = self.lines.setdefault(refusal.reason, [])
        if len(lines) < _LINES_SHOWN and line not in lines:
            lines.append(line)
        if isinstance(refusal, Rejection):
            self.details.setdefault(refusal.reason, refusal.detail)

    def sift(self, rows: Rows) -> Iterator[Numbered]:
        for line, item in rows:
            if isinstance(item, Observation):
                yield line, item
            else:
                self.note(line, item)


class TableRun:
    """`now` stands in for the record time that `publish` would give the rows."""

    def __init__(self, learner: Learner, now: int, joiner: Joiner | None = None) -> None:
        self.partition = Partition(topic="")
        self.passed_over = PassedOver()
        self._learner, self._joiner = learner, joiner
        self._zeros = Zeros(learner, joiner, now)
        self._now = now

    def process(self, rows: Rows) -> Iterator[Forecasts]:
        for _ in self._queue(rows):
            yield from self._learner.flush()

    def count_steps(self, rows: Rows) -> dict[str, int]:
        """How many observations each series would accept. No model runs."""
        for _ in self._queue(rows):
            self._learner.discard()
        return {
            series.origin or series.name: series.cursor.steps
            for series in self.partition.series.values()
        }

    def _queue(self, rows: Rows) -> Iterator[None]:
        learner, untyped = self._learner, (self._joiner or self._learner).observe
        typed = self._zeros.observe
        for line, observation in self._with_members_in_order(self.passed_over.sift(rows)):
            sent = self._now
            if learner.registry.reclaim_after and observation.timestamp is not None:
                # Idleness needs a clock, so let each row have been sent at its own time.
                sent = min(max(observation.timestamp, 0), sent)
                learner.begin_record(self.partition, sent, admit=True)
            observe = untyped if observation.kind == "untyped" else typed
            if refusal := observe(self.partition, observation, observation.key, sent):
                self.passed_over.note(line, refusal)
            if learner.room <= 0:
                yield
        yield

    def _with_members_in_order(self, rows: Iterable[Numbered]) -> Iterator[Numbered]:
        """A file may list the series that a rule joins one after another, not side by side.

        So these wait for the end. Both they and the others are shown all of their sources' exports.
        """
        if self._joiner is None:
            yield from rows
            return
        members: list[Numbered] = []
        exports: set[tuple[int, str]] = set()
        for row in rows:
            key, time = row[1].key, row[1].timestamp
            if key and time is not None and row[1].kind != "untyped":
                exports.add((time, source_of(key)))
                self._zeros.note_export(self.partition, source_of(key), time, self._now)
            if self._joiner.joins(self.partition, key):
                members.append(row)
            else:
                yield row
        members.sort(key=lambda row: row[1].timestamp or 0)
        timed: Iterable[tuple[int, str | Numbered]] = (
            (row[1].timestamp or 0, row) for row in members
        )
        for time, what in heapq.merge(sorted(exports), timed, key=itemgetter(0)):
            if isinstance(what, str):
                self._zeros.note_export(self.partition, what, time, self._now)
            else:
                yield what


def count_lengths(
    rows: Rows,
    rules: Rules,
    max_series: int,
    max_future: float,
    now: int,
    counters: Mode = "declared",
) -> dict[str, int]:
    """Each series' n, which tuning by switches needs before the first step."""
    unlimited = configure(order=0)

    def plan(name: str) -> Plan | None:
        wanted = rules.plan(name, length=1)
        return wanted and wanted._replace(config=unlimited)

    learner = Learner(Registry(plan, max_series), max_future, counters)
    learner.counters.advised = True  # The run itself will.
    return TableRun(learner, now, make_joiner(rules, learner)).count_steps(rows)
