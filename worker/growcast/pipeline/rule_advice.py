"""Rules that are valid, and yet do not do what they seem to.

A worker's series have their topic in their names, and a backtest's do not, so a rule that works for
one can match nothing in the other. And rules that are each right can be wrong together.
"""

import logging
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from fnmatch import fnmatchcase
from itertools import combinations

from growcast.errors import GrowcastError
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


def check_together(rules: Rules) -> None:
    """Raise if the rules are wrong for all that some glob matches. It stands in for the names."""
    for glob in rules.globs:
        rules.plan(glob)


def possible_clashes(rules: Rules) -> Iterator[str]:
    """What is wrong with each two rules that could both match a name."""
    for pair in combinations(range(len(rules.globs)), 2):
        if _may_overlap(*(rules.globs[at] for at in pair)):
            try:
                rules.plan_of(pair)
            except GrowcastError as error:
                yield str(error)


def _may_overlap(*globs: str) -> bool:
    """Not if they begin or end with different text."""
    pieces = [re.split(r"[*?]|\[.*\]", glob) for glob in globs]
    starts, ends = (sorted((each[at] for each in pieces), key=len) for at in (0, -1))
    return starts[1].startswith(starts[0]) and ends[1].endswith(ends[0])


class AdvisedRules:
    """Says each such thing once. A worker, unlike a backtest, must go on whatever series come."""

    def __init__(self, rules: Rules, has_topics: bool) -> None:
        self._rules, self._has_topics = rules, has_topics
        self._unused = dict(enumerate(rules.globs))
        self._workable: dict[tuple[int, ...], tuple[int, ...]] = {}

    def plan(self, name: str, length: int | None = None) -> Plan | None:
        for at, glob in list(self._unused.items()):
            if fnmatchcase(name, glob):
                del self._unused[at]
            elif advice := self._advice(glob, name):
                log.warning("%s", advice(at, self._unused.pop(at), name))
        matches = self._rules.matching(name)
        try:
            return self._rules.plan_of(self._workable.get(matches, matches), length)
        except GrowcastError as error:
            if not self._has_topics:
                raise
            kept = self._workable[matches] = self._without_clashes(matches)
            left = " and ".join(f"rule {at + 1}" for at in matches if at not in kept)
            log.warning("%s. They all match %s, so it goes without %s", error, name, left)
            return self._rules.plan_of(kept, length)

    def _without_clashes(self, matches: tuple[int, ...]) -> tuple[int, ...]:
        kept: tuple[int, ...] = ()
        for at in matches:
            with suppress(GrowcastError):
                self._rules.plan_of((*kept, at))
                kept += (at,)
        return kept

    def _advice(self, glob: str, name: str) -> Callable[[int, str, str], str] | None:
        if self._has_topics:
            return with_topic if fnmatchcase(name.partition("/")[2], glob) else None
        topic, slash, rest = glob.partition("/")
        return without_topic if slash and "{" not in topic and fnmatchcase(name, rest) else None
