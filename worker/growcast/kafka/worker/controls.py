"""Brings maintenance windows, orders and reloaded rules to a worker's partitions."""

from collections.abc import Collection

from msgspec.structs import replace

from growcast.formats.order import Order
from growcast.kafka.orders.follower import Follower
from growcast.kafka.state.task import Task
from growcast.kafka.worker.context import Context
from growcast.kafka.worker.incidents import wall_clock
from growcast.pipeline.joins.joiner import make_joiner
from growcast.pipeline.rule_advice import AdvisedRules
from growcast.pipeline.rules import Rules
from growcast.settings.schema import Settings


class Controls:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._follower = Follower(context)
        self._settings = self._reloaded = context.settings
        self._informed: set[Task] = set()
        self._behind: dict[Task, int] = {}
        """Tasks that may have unread input from before a mute, and the latest mute's time. That
        input can open incidents, so the mutes are carried out again after it."""
        self._plan()

    def reload(self, settings: Settings) -> None:
        self._reloaded = settings

    def take_rules(self) -> Rules | None:
        """Take up reloaded settings. New rules are returned, and call for a restore."""
        before, settings = self._settings, self._reloaded
        if settings is before:
            return None
        self._settings, self._informed = settings, set()
        self._plan()
        rules = Rules(settings, settings.rules)
        if rules.are_those_of(Rules(before, before.rules)):
            return None
        self._context.registry.replan(AdvisedRules(rules, has_topics=True).plan)
        stream = self._context.stream
        stream.join_by(make_joiner(rules, stream.learner))
        return rules

    def inform(self, tasks: Collection[Task]) -> bool:
        """Call this before they read. Return whether any may have something new to commit."""
        if self._follower.poll():
            self._informed = set()
        new = [task for task in tasks if task not in self._informed]
        behind = ((task, time) for task, time in self._behind.items() if task in self._informed)
        caught_up = [task for task, time in behind if _has_reached(task, time)]
        if not (new or caught_up):
            return False
        now, book = wall_clock(), self._context.book
        windows, orders = book.windows(now), book.due(now)
        mutes = [replace(each, id=f"{each.id} again") for each in orders if each.action == "mute"]
        self._informed = set(tasks)
        for task in new:
            task.journal.set_windows(task, windows)
            self._carry_out(task, orders, now)
            if mutes:
                self._behind[task] = max(mute.timestamp for mute in mutes)
        for task in self._informed.intersection(caught_up):
            self._carry_out(task, mutes, now)
        waiting = self._informed.difference(caught_up)
        self._behind = {task: time for task, time in self._behind.items() if task in waiting}
        return True

    def close(self) -> None:
        self._follower.close()

    def _plan(self) -> None:
        self._context.book.planned = [each.window for each in self._settings.maintenance]

    def _carry_out(self, task: Task, orders: list[Order], now: int) -> None:
        for order, series in task.journal.take(task, orders):
            self._context.tracker.obey(task, order, series, now)


def _has_reached(task: Task, time: int) -> bool:
    return task.lag == 0 or task.clock >= time
