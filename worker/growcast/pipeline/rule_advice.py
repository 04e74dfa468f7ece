"""A worker's series have their topic in their names, and a backtest's do not. So a rule that works
for one can match nothing in the other, and that is said once."""

import logging
from collections.abc import Callable
from fnmatch import fnmatchcase

from growcast.pipeline.rules import Plan, Rules

log = logging.getLogger(__name__)


def with_topic(at: int, glob: str, name: str) -> str:
    return (
        f"rule {at + 1}, {glob}, does not match {name}, since a worker's names begin with their "
        f'topic: match = "*{glob}" serves both a worker and a backtest'
    )


def without_topic(at: int, glob: str, name: str) -> str:
    return (
        f"rule {at + 1}, {glob}, does not match {name}, since a backtest's names have no topic: "
        f'match = "*{glob.partition("/")[2].lstrip("*")}" serves both a worker and a backtest'
    )


class AdvisedRules:
    def __init__(self, rules: Rules, has_topics: bool) -> None:
        self._rules, self._has_topics = rules, has_topics
        self._unused = dict(enumerate(rules.globs))

    def plan(self, name: str, length: int | None = None) -> Plan | None:
        for at, glob in list(self._unused.items()):
            if fnmatchcase(name, glob):
                del self._unused[at]
            elif advice := self._advice(glob, name):
                log.warning("%s", advice(at, self._unused.pop(at), name))
        return self._rules.plan(name, length)

    def _advice(self, glob: str, name: str) -> Callable[[int, str, str], str] | None:
        if self._has_topics:
            return with_topic if fnmatchcase(name.partition("/")[2], glob) else None
        topic, slash, rest = glob.partition("/")
        return without_topic if slash and "{" not in topic and fnmatchcase(name, rest) else None
