"""A source is the series of a topic that share some labels: a host, a job, or all of them."""

import functools
from collections import defaultdict
from collections.abc import Collection, Iterator

from growcast.formats.labels import labels_of
from growcast.formats.payloads.names import format_labels

LEAST_SERIES = 10
"""Fewer silent series than this are told one by one."""
LEAST_UNRELATED = 100
"""This many that stop together have one cause, even if no label tells them from the rest."""

Labels = dict[str, str]


def source_key(labels: Labels) -> str:
    return f"*{format_labels(labels)}"


def stopped_sources(missing: Collection[str], alive: Collection[str]) -> Iterator[Labels]:
    """The labels of each source that has many missing series and none alive, largest first."""
    if len(missing) < LEAST_SERIES:
        return
    if not alive:
        yield _shared(missing)
        return
    groups: defaultdict[tuple[str, str], set[str]] = defaultdict(set)
    for name in missing:
        for pair in _pairs(name):
            groups[pair].add(name)
    left = set(missing)
    for pair, names in sorted(groups.items(), key=lambda group: (-len(group[1]), group[0])):
        if len(names & left) >= LEAST_SERIES and not any(members(dict([pair]), alive)):
            left -= names
            yield _shared(names)
    if len(left) >= LEAST_UNRELATED:
        yield _shared(left)


def members(labels: Labels, names: Collection[str]) -> Iterator[str]:
    """The names that have all of the labels."""
    pairs = frozenset(labels.items())
    # Searching for one label's text first spares most names the parsing.
    text = max((format_labels(dict([pair]))[1:-1] for pair in pairs), key=len, default="")
    text = "" if "\\" in text else text
    return (name for name in names if text in name and (not pairs or pairs <= _pairs(name)))


def _shared(names: Collection[str]) -> Labels:
    return dict(sorted(frozenset.intersection(*map(_pairs, names))))


@functools.lru_cache(maxsize=16384)
def _pairs(name: str) -> frozenset[tuple[str, str]]:
    return frozenset(labels_of(name).items())
