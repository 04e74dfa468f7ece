"""Notes in, problem events out. docs/problems.md gives the rules."""

import hashlib
from typing import NamedTuple

from msgspec.structs import replace

from growcast.formats.incident import SILENT
from growcast.formats.labels import labels_of
from growcast.formats.payloads.names import format_labels
from growcast.formats.problem import Labels, Note, ProblemEvent
from growcast.model.default.time.calendar import MINUTE, SECOND
from growcast.pipeline.problems import budget, replacement
from growcast.pipeline.problems.describe import describe
from growcast.pipeline.problems.level import group_level, is_far, problem_level, window
from growcast.pipeline.problems.paging import ProblemOptions, metric_of, service_of
from growcast.pipeline.problems.state import (
    Group,
    History,
    Member,
    Problem,
    State,
    Told,
    decode_state,
    encode_state,
)

_TICK = 10 * SECOND
_TOGETHER = MINUTE
_NEAR = 3
_MOST_GROUPS, _MOST_MEMBERS, _MOST_OF_A_METRIC = 100, 1000, 50
_MOST_IN_ALL, _LEAST_MEMBERS, _MOST_PROBLEMS = 5000, 10, 1000
_MOST_TEAMS = 1000
_GROWTH = 1.25


class OpenProblem(NamedTuple):
    event: ProblemEvent
    """As it stands now, with later values than its last event has."""
    team: Labels
    entity: Labels
    """The first when it took its severity. It stays, so that its alert is the same one."""
    current: bool
    """It has been open in the present, and not only in history. Only such a one may alert."""


class Problems:
    """`add` notes in the log's order, and `flush` when no more are at hand."""

    def __init__(self, options: ProblemOptions, stored: bytes | None = None) -> None:
        self._options = options
        self._state = decode_state(stored) if stored else State()
        self._members: dict[str, tuple[Problem, Group]] = {}
        self._groups: dict[tuple[str, str], tuple[Problem, Group]] = {}
        self._touched: dict[Problem, dict[int, Group]] = {}
        self._tick: int | None = None
        for problem in self._state.problems.values():
            self._index(problem)

    def add(self, note: Note) -> list[ProblemEvent]:
        """The events are those of earlier notes, which this one shows to be complete."""
        events = self.flush() if note.time // _TICK != self._tick else []
        self._tick = note.time // _TICK
        key = _key(note)
        if note.state == "resolved":
            self._resolve(key, note)
            return events
        labels = labels_of(note.series)
        team = {name: labels[name] for name in self._options.team_labels if name in labels}
        self._history(team, note.time)
        if note.state == "new":
            self._arrive(note, team)
        elif not self._was_replaced(note, team):
            self._follow(key, note, team)
        return events

    def flush(self, elapsed: int = 0) -> list[ProblemEvent]:
        """`elapsed` is the time for which notes have been followed since it was last given."""
        if elapsed:
            self._expire(elapsed)
        touched, self._touched, events = self._touched, {}, []
        for problem, groups in touched.items():
            for group in groups.values():
                group.level = max(group.level, group_level(group))
            problem.level = max(problem.level, problem_level(problem))
        changed: dict[Problem, None] = {}
        for problem in sorted(touched, key=lambda problem: -problem.level):
            heir = self._judge(problem)
            if heir is not problem:
                events += [describe(problem, "resolved", heir.id)] if problem.told else []
                self._merge(problem, heir)
            changed[heir] = None
        for problem in changed:
            events += self._tell(problem)
        return events

    def open(self) -> list[OpenProblem]:
        """Call this, like `dump`, after a flush."""
        problems = self._state.problems.values()
        return [OpenProblem(describe(p, "open"), p.team, p.entity, p.current) for p in problems]

    def dump(self) -> bytes:
        return encode_state(self._state)

    def _history(self, team: Labels, time: int) -> History:
        histories, key = self._state.histories, format_labels(team)
        history = histories[key] = histories.pop(key, History(time))
        history.start = min(history.start, time)
        if len(histories) > _MOST_TEAMS:
            del histories[next(iter(histories))]
        return history

    def _arrive(self, note: Note, team: Labels) -> None:
        kin = _kin(note.series, team)
        for key, (_, group) in self._members.items() if self._has_silences() else ():
            member = group.members[key]
            waits = member.open and member.note.kind == SILENT and not member.note.always
            if waits and replacement.replaces(note.time, member.note):
                if _kin(member.note.series, team) == kin:
                    return self._resolve(key, note)
        return replacement.note_arrival(self._state.arrivals, kin, note.time)

    def _has_silences(self) -> bool:
        return True

    def _was_replaced(self, note: Note, team: Labels) -> bool:
        if note.kind != SILENT or _key(note) in self._members:
            return False
        return replacement.take_replacement(self._state.arrivals, _kin(note.series, team), note)

    def _resolve(self, key: str, note: Note) -> None:
        if found := self._members.get(key):
            member = found[1].members[key]
            member.open = False
            if note.value is not None:
                member.note = replace(member.note, value=note.value, usual=note.usual)
            self._touch(*found, note.time)

    def _follow(self, key: str, note: Note, team: Labels) -> None:
        found = self._members.get(key)
        member = found[1].members[key] if found else None
        same = member is not None and member.note.since == note.since
        if not (found and (same or _is_near(found[1], note))):
            self._resolve(key, replace(note, value=None))
            found, member = self._place(note, team), None
        if found is None:
            return
        problem, group = found
        problem.count += note.state == "flagged" and not same
        problem.always |= note.always
        problem.current |= note.current
        problem.since = min(problem.since, note.since)
        if member is None:
            flagged = note.time if note.state == "flagged" else note.since
            member = Member(note=note, metric=metric_of(note.series), flagged=flagged, heard=0)
            if not self._make_room(problem, group, member):
                return self._touch(problem, None, note.time)
            group.members[key], self._members[key] = member, found
            problem.groups[format_labels(group.entity)] = group
            self._groups[format_labels(team), format_labels(group.entity)] = found
        _update(member, note, self._state.clock)
        group.flagged = max(group.flagged, member.flagged)
        return self._touch(problem, group, note.time)

    def _place(self, note: Note, team: Labels) -> tuple[Problem, Group] | None:
        entity, problems = format_labels(note.entity), self._state.problems
        found = self._groups.get((format_labels(team), entity))
        if found and note.entity and _is_near(found[1], note):
            return found
        group = Group(entity=note.entity, flagged=note.since)
        for problem in reversed(problems.values()):
            if (
                abs(problem.since - note.since) <= max(_TOGETHER, note.step)
                and problem.team == team
            ):
                return problem, problem.groups.get(entity, group)
        if len(problems) >= _MOST_PROBLEMS:
            return None
        text = f"{note.series} {note.kind} {note.since} {note.time}".encode(errors="replace")
        name = hashlib.blake2b(text, digest_size=6).hexdigest()
        problems[name] = Problem(id=name, team=team, since=note.since, time=note.time)
        return problems[name], group

    def _make_room(self, problem: Problem, group: Group, member: Member) -> bool:
        if not group.members and len(problem.groups) >= _MOST_GROUPS:
            return False
        size = sum(len(each.members) for each in problem.groups.values())
        full = size >= (_MOST_MEMBERS if len(self._members) < _MOST_IN_ALL else _LEAST_MEMBERS)
        alike = [key for key, each in group.members.items() if each.metric == member.metric]
        if not full and len(alike) < _MOST_OF_A_METRIC:
            return True
        over = next((key for key in alike if not group.members[key].open), None)
        if over is not None:
            del group.members[over]
            if self._members.get(over) == (problem, group):
                del self._members[over]
        return over is not None

    def _touch(self, problem: Problem, group: Group | None, time: int) -> None:
        problem.time = max(problem.time, time)
        groups = self._touched.setdefault(problem, {})
        if group:
            groups[id(group)] = group

    def _expire(self, elapsed: int) -> None:
        self._state.clock += elapsed
        for key, (problem, group) in self._members.items():
            member = group.members[key]
            if member.open and self._state.clock - member.heard > member.note.lifetime:
                member.open = False
                self._touch(problem, group, member.note.time + member.note.lifetime)

    def _judge(self, problem: Problem) -> Problem:
        """Make it critical if it is due. Return it, or the page that it is part of."""
        history, allowed = self._history(problem.team, problem.since), self._options.pages_per_week
        budget.note_peak(history, allowed, problem.since, problem.level)
        if problem.paged is not None or not (problem.always or problem.level >= 1):
            return problem
        least = budget.threshold(history, allowed, problem.time, problem.since)
        if problem.level < least and not problem.always:
            return problem
        for other in self._state.problems.values():
            paged = other.paged is not None and abs(problem.time - other.paged) <= window(0)
            if paged and other.team == problem.team:
                return other
        problem.paged = problem.time
        return problem

    def _merge(self, problem: Problem, heir: Problem) -> None:
        self._forget(problem)
        for entity, group in problem.groups.items():
            kept = heir.groups.setdefault(entity, group)
            kept.members |= group.members
            kept.flagged, kept.level = (
                max(kept.flagged, group.flagged),
                max(kept.level, group.level),
            )
        heir.since, heir.time = min(heir.since, problem.since), max(heir.time, problem.time)
        heir.count, heir.level = heir.count + problem.count, max(heir.level, problem.level)
        heir.current |= problem.current
        self._index(heir)

    def _tell(self, problem: Problem) -> list[ProblemEvent]:
        events = []
        before, now = problem.told, _told(problem)
        if before is None or _differs(before, now):
            events.append(describe(problem, "changed" if before else "open"))
            if before is None or before.severity != now.severity:
                problem.entity = events[0].entities[0]
            problem.told = now
        if _is_over(problem):
            events.append(describe(problem, "resolved"))
            self._forget(problem)
        return events

    def _index(self, problem: Problem) -> None:
        for entity, group in problem.groups.items():
            place = format_labels(problem.team), entity
            if place not in self._groups or self._groups[place][1].flagged <= group.flagged:
                self._groups[place] = problem, group
            for key, member in group.members.items():
                if member.open or key not in self._members:
                    self._members[key] = problem, group

    def _forget(self, problem: Problem) -> None:
        del self._state.problems[problem.id]
        for entity, group in problem.groups.items():
            place = format_labels(problem.team), entity
            if place in self._groups and self._groups[place][0] is problem:
                del self._groups[place]
            for key in group.members:
                if key in self._members and self._members[key][0] is problem:
                    del self._members[key]


def _key(note: Note) -> str:
    """A series can have one incident of its model's, and a silence."""
    return ("!" if note.kind == SILENT else " ") + note.series


def _kin(series: str, team: Labels) -> str:
    return metric_of(series) + format_labels(service_of(labels_of(series)) | team)


def _is_near(group: Group, note: Note) -> bool:
    return abs(note.since - group.flagged) <= _NEAR * window(note.step)


def _update(member: Member, note: Note, clock: int) -> None:
    if note.state == "flagged":
        member.flagged = max(member.flagged, note.time)
    if not is_far(note):
        member.far_since = None
    elif member.far_since is None:
        member.far_since = (
            note.since if note.state == "flagged" and note is member.note else note.time
        )
    else:
        member.lasted = max(member.lasted, note.time - member.far_since)
    member.note, member.open, member.heard = note, True, clock
    member.score = max(member.score, note.score)


def _told(problem: Problem) -> Told:
    notes = [each.note for group in problem.groups.values() for each in group.members.values()]
    deviation = max(
        (abs(n.worst - n.usual) for n in notes if n.worst is not None and n.usual is not None),
        default=0.0,
    )
    return Told(problem.severity, problem.count, len(problem.groups), deviation)


def _differs(before: Told, now: Told) -> bool:
    return (
        now.severity != before.severity
        or now.incidents >= _GROWTH * before.incidents
        or now.entities >= _GROWTH * before.entities
        or now.deviation > 2 * before.deviation
    )


def _is_over(problem: Problem) -> bool:
    groups = problem.groups.values()
    least = min(max(group.level for group in groups) / 2, 1.0) if problem.paged is not None else 0.0
    return not any(
        m.open for group in groups if group.level >= least for m in group.members.values()
    )
