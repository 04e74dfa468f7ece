"""Makes a worker the keeper for as long as the group gives it a certain input partition.

That is the first partition of the first topic by name. The notes' own partition is not shared out,
as it would count for as much as one with work. While a topic comes or goes, two workers may each
act as the keeper. All keepers have one transactional id, so the later fences the other.
"""

import logging
import time
import traceback
from collections.abc import Collection

from confluent_kafka import KafkaException

from growcast.errors import GrowcastError
from growcast.kafka.clients.reading import Steps
from growcast.kafka.problems.term import Term
from growcast.kafka.worker.assignment import Assignment
from growcast.kafka.worker.context import Context
from growcast.kafka.worker.delivery import Delivery
from growcast.monitoring.catalog import WorkerMetric
from growcast.monitoring.logs import Throttle
from growcast.pipeline.problems.problems import OpenProblem

log = logging.getLogger(__name__)

KEEPER = "problems"
"""The owner of its delivery."""
_FIRST_PAUSE, _LONGEST_PAUSE = 2.0, 30.0
"""Before a new term. Each reads a partition of the state topic, at the forecasts' cost."""
_FORGIVEN = 120.0
_SLICE = 0.02
"""How long it may work before the forecasts get a turn."""


class Keeper:
    def __init__(self, context: Context, assignment: Assignment, delivery: Delivery) -> None:
        self._context = context
        self._assignment = assignment
        self._delivery = delivery
        self._first = ""
        self._term: Term | None = None
        self._steps: Steps[None] | None = None
        self._retry_at = self._pause = 0.0
        self._throttle = Throttle(log, 10)

    @property
    def busy(self) -> bool:
        return self._term is not None and self._term.busy

    def problems(self) -> list[OpenProblem] | None:
        term = self._term
        return term.committed if term else None

    def review(self, subscription: Collection[str]) -> None:
        self._first = min(subscription, default="")
        term, metrics = self._term, self._context.metrics
        metrics.set(WorkerMetric.KEEPER, self.problems() is not None)
        metrics.set(WorkerMetric.NOTE_LAG, term.lag if term else 0)

    def step(self) -> None:
        """A failure only starts a new term, unless it is one that an operator must mend."""
        if not self._is_chosen():
            self.close()
            return
        if self._steps is None:
            if time.monotonic() < self._retry_at or not self._context.cluster.connected:
                return
            self._term = Term(self._context, self._delivery)
            self._steps = self._term.steps()
        deadline = time.monotonic() + _SLICE
        try:
            next(self._steps)
            while self.busy and time.monotonic() < deadline:
                next(self._steps)
        except StopIteration:
            self.close()
        except KafkaException as error:
            self._context.clients.check(error.args[0])
            self._fail(self._context.clients.describe(error.args[0]))
        except GrowcastError:
            raise
        except Exception as error:  # Or one note would stop each worker that took over, in turn.
            self._fail("".join(traceback.format_exception(error)).strip())

    def close(self) -> None:
        steps, self._steps, self._term = self._steps, None, None
        if steps:
            steps.close()
            self._delivery.discard()

    def _fail(self, cause: str) -> None:
        self.close()
        self._throttle.warn("failed", "the keeper goes back to its last commit: %s", cause)
        self._context.metrics.add(WorkerMetric.KEEPER_FAILURES)
        now = time.monotonic()
        longer = 2 * self._pause if now < self._retry_at + _FORGIVEN else 0
        self._pause = min(max(longer, _FIRST_PAUSE), _LONGEST_PAUSE)
        self._retry_at = now + self._pause

    def _is_chosen(self) -> bool:
        settings, usable = self._context.settings, self._context.cluster.optional_ids
        has_topics = settings.note_topic in usable and settings.problem_topic in usable
        return has_topics and self._assignment.holds((self._first, 0))
