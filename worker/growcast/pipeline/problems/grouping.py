"""Which problem an incident belongs to, in bounded memory."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import takewhile
from typing import NamedTuple

import msgspec

from growcast.formats.incident import SILENT
from growcast.formats.payloads.names import format_labels
from growcast.formats.problem import Labels, Note
from growcast.model.default.time.calendar import MINUTE
from growcast.pipeline.problems.describe import SHOWN, ranked
from growcast.pipeline.problems.level import window
from growcast.pipeline.problems.state import Group, Member, Problem, digest

_TOGETHER = MINUTE
"""Any incidents that begin so close, or within a step, are one problem."""
_NEAR = 3
"""An entity's incident joins those that were flagged up to so many windows before it."""
_MOST_MEMBERS, _MOST_GROUPS, _MOST_OF_A_METRIC = 1000, 100, 30
"""Of one problem. More would tell a person nothing, and each tick goes through them."""
_FULL, _ROOMY = 320_000, 240_000
"""The bytes of all problems. The state, like an event, must fit a record of Kafka's 1 MB."""
_NUMBERS = 100
"""The bytes that a member or a problem takes when stored, names aside."""


class Place(NamedTuple):
    problem: Problem
    group: Group


def member_key(note: Note) -> str:
    """A series can have a silence beside the incident of its model."""
    return ("!" if note.kind == SILENT else " ") + note.series


def entity_key(team: Labels, entity: Labels) -> str:
    return digest(f"{format_labels(team)} {format_labels(entity)}")


class Grouping:
    """An index of the open problems. Each series leads to its latest place."""

    def __init__(self, problems: dict[str, Problem]) -> None:
        self.members: dict[str, Place] = {}
        self._groups: defaultdict[str, dict[str, Place]] = defaultdict(dict)
        """By entity and problem. History, or a wrong clock, gives an entity several at once."""
        self._silences: defaultdict[str, dict[str, None]] = defaultdict(dict)
        self._problems, self._member_bytes = problems, 0
        for problem in problems.values():
            for group in problem.groups.values():
                for key in group.members:
                    self._list(Place(problem, group), key)

    @property
    def is_full(self) -> bool:
        return self._bytes() > _FULL

    @property
    def is_roomy(self) -> bool:
        return self._bytes() <= _ROOMY

    def member(self, key: str) -> Member | None:
        return self.members[key].group.members[key] if key in self.members else None

    def group_near(self, team: Labels, note: Note, since: int) -> Place | None:
        """Of its entity's groups that were flagged near the note or `since`, the latest."""
        places = self._groups.get(entity_key(team, note.entity), {}).values()
        near = (place for place in places if _is_near(place.group.flagged, note, since))
        return max(near, key=lambda place: (place.group.flagged, place.problem.id), default=None)

    def silences(self, kin: str) -> Iterator[Member]:
        """The open ones."""
        found = (self.member(key) for key in sorted(self._silences.get(kin, ())))
        return (member for member in found if member and member.open)

    def place(self, note: Note, team: Labels) -> Place:
        """Where the incident is, or else where it should go. A problem is opened if need be."""
        key = member_key(note)
        if (member := self.member(key)) and (
            member.note.since == note.since or _is_near(member.flagged, note, note.since)
        ):
            return self.members[key]
        if note.entity and (found := self.group_near(team, note, note.since)):
            return found
        group, slack = Group(entity=note.entity, flagged=note.since), max(_TOGETHER, note.step)
        for each in reversed(self._problems.values()):
            if each.since - slack <= note.since <= each.until + slack and each.team == team:
                return Place(each, each.groups.get(format_labels(note.entity), group))
        name = digest(f"{note.series} {note.kind} {note.since} {note.time}")
        problem = Problem(id=name, team=team, since=note.since, until=note.since, time=note.time)
        return Place(self._problems.setdefault(name, problem), group)

    def admit(self, place: Place, member: Member) -> bool:
        """False if there is no room. One that is over makes room for another of its metric."""
        problem, group = place
        if not group.members and len(problem.groups) >= _MOST_GROUPS:
            return False
        size = sum(len(each.members) for each in problem.groups.values())
        alike = list(group.members)  # Where each series is an entity of its own.
        if group.entity:
            alike = [key for key in alike if group.members[key].metric == member.metric]
        if size >= _MOST_MEMBERS or len(alike) >= (
            _MOST_OF_A_METRIC if group.entity else _MOST_GROUPS
        ):
            if (over := next((k for k in alike if not group.members[k].open), None)) is None:
                return False
            self._unlist(over, group.members.pop(over))
        if (key := member_key(member.note)) in group.members:
            self._unlist(key, group.members[key])
        group.members[key], problem.groups[format_labels(group.entity)] = member, group
        self._list(place, key)
        return True

    def merge(self, problem: Problem, heir: Problem) -> None:
        self.close(problem)
        heir.since, heir.until = min(heir.since, problem.since), max(heir.until, problem.until)
        heir.time, heir.level = max(heir.time, problem.time), max(heir.level, problem.level)
        heir.count, heir.current = heir.count + problem.count, heir.current or problem.current
        for entity, group in problem.groups.items():
            kept = heir.groups.get(entity) or Group(entity=group.entity, flagged=group.flagged)
            kept.flagged = max(kept.flagged, group.flagged)
            kept.level = max(kept.level, group.level)
            for key, member in group.members.items():
                if member.latest or key not in kept.members:
                    self.admit(Place(heir, kept), member)

    def close(self, problem: Problem) -> None:
        del self._problems[problem.id]
        for group in problem.groups.values():
            self._unlist_group(problem, group)
            for key, member in group.members.items():
                self._unlist(key, member)

    def make_room(self) -> list[Problem]:
        """Cut long problems short, then close warnings, and only then pages. Return the closed."""
        least_first = sorted(self._problems.values(), key=_worth)
        steps = [(problem, kept) for kept in (10 * SHOWN, SHOWN) for problem in least_first]
        steps += [(problem, 0) for problem in least_first if problem.paged is None]
        steps += [(each, kept) for kept in (1, 0) for each in least_first if each.paged is not None]
        closed = []
        for problem, kept in takewhile(lambda _: not self.is_roomy, steps):
            if kept:
                self._shorten(problem, kept)
            else:
                self.close(problem)
                closed.append(problem)
        return closed

    def _shorten(self, problem: Problem, kept: int) -> None:
        for group, member in sorted(ranked(problem), key=lambda pair: not pair[1].open)[kept:]:
            key = member_key(member.note)
            self._unlist(key, group.members.pop(key))
            if not group.members:
                self._unlist_group(problem, problem.groups.pop(format_labels(group.entity)))

    def _bytes(self) -> int:
        return self._member_bytes + _NUMBERS * len(self._problems)

    def _list(self, place: Place, key: str) -> None:
        """Let the entity lead here, and the series too unless it has a later place."""
        (problem, group), member = place, place.group.members[key]
        self._groups[entity_key(problem.team, group.entity)][problem.id] = place
        self._member_bytes += _bytes_of(key)
        if member.latest:
            if (known := self.member(key)) and known is not member:
                known.latest = False
            self.members[key] = place
            if member.kin:
                self._silences[member.kin][key] = None

    def _unlist_group(self, problem: Problem, group: Group) -> None:
        entity = entity_key(problem.team, group.entity)
        del self._groups[entity][problem.id]
        if not self._groups[entity]:
            del self._groups[entity]

    def _unlist(self, key: str, member: Member) -> None:
        self._member_bytes -= _bytes_of(key)
        if member.latest:
            del self.members[key]
            if member.kin:
                self._silences[member.kin].pop(key, None)
                if not self._silences[member.kin]:
                    del self._silences[member.kin]


def _bytes_of(key: str) -> int:
    return _NUMBERS + len(msgspec.json.encode(key))


def _worth(problem: Problem) -> tuple[bool, float]:
    """A warning that is new may be the start of an outage."""
    if problem.paged is None:
        return False, max(group.flagged for group in problem.groups.values())
    return True, problem.level


def _is_near(flagged: int, note: Note, since: int) -> bool:
    """With `min_duration`, an incident is flagged long after it began."""
    slack = _NEAR * window(note.step)
    return since - slack <= flagged <= (note.time if note.state == "flagged" else since) + slack
