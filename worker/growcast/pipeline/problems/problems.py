"""Notes in, problem events out. docs/problems.md gives the rules."""

from collections.abc import Sequence
from typing import NamedTuple

from msgspec.structs import replace

from growcast.formats.incident import SILENT
from growcast.formats.labels import labels_of
from growcast.formats.order import Order
from growcast.formats.payloads.names import format_labels
from growcast.formats.problem import Labels, Note, ProblemEvent
from growcast.model.default.time.calendar import SECOND
from growcast.pipeline.problems import budget, replacement
from growcast.pipeline.problems.describe import describe, is_news, told_of
from growcast.pipeline.problems.dismissals import Dismissals
from growcast.pipeline.problems.disturbances import note_disturbance, sizes_at
from growcast.pipeline.problems.grouping import Grouping, Place, entity_key, member_key
from growcast.pipeline.problems.level import (
    AGREEMENT,
    WINDOW,
    follow,
    group_level,
    is_over,
    problem_level,
)
from growcast.pipeline.problems.paging import ProblemOptions, metric_of
from growcast.pipeline.problems.state import (
    Group,
    Member,
    Problem,
    State,
    decode_state,
    digest,
    encode_state,
)

_TICK = 10 * SECOND
"""Notes of one such stretch of time are judged together, so that they make one event."""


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
        self._grouping = Grouping(self._state.problems)
        self._dismissals = Dismissals(self._state.likenesses)
        self._touched: dict[Problem, dict[Group, int]] = {}
        """Since the last flush, with the time of each group's latest note."""
        self._tick: int | None = None

    def add(self, note: Note) -> list[ProblemEvent]:
        """The events are those of earlier notes, which this one shows to be complete."""
        due = note.time // _TICK != self._tick or self._grouping.is_full
        events = self.flush() if due else []
        self._tick = note.time // _TICK
        if note.state == "resolved":
            self._end(note)
            return events
        labels = labels_of(note.series)
        team = {name: labels[name] for name in self._options.team_labels if name in labels}
        budget.history_of(self._state.histories, format_labels(team), note.time)
        replacement.forget_arrivals(self._state, note.time)
        if note.disturbance >= AGREEMENT:
            self._disturb(note, team)
        if note.state == "new":
            self._arrive(replacement.kin_of(note.series, labels, team), note.time)
        elif note.kind == SILENT:
            self._stop(replacement.kin_of(note.series, labels, team), note, team)
        elif note.kind:
            self._follow(note, team)
        return events

    def flush(self, elapsed: int = 0) -> list[ProblemEvent]:
        """`elapsed` is the time for which notes have been followed since it was last given."""
        events = self._settle()
        if elapsed:
            self._expire(elapsed)
            events += self._settle()
        if self._grouping.is_full:
            events += [describe(problem, "resolved") for problem in self._grouping.make_room()]
        return events

    def is_new(self, order: Order) -> bool:
        return order.action == "dismiss" and order.id not in self._state.obeyed

    def obey(self, orders: Sequence[Order]) -> list[ProblemEvent]:
        """Carry out the new dismissals among all the orders that are due."""
        events = self.flush()
        for order in filter(self.is_new, orders):
            if problem := self._state.problems.get(order.problem):
                events.append(replace(describe(problem, "resolved"), dismissed=True))
                self._dismissals.remember(problem)
                self._grouping.close(problem)
            self._dismissals.dismiss(order)
        self._state.obeyed = [order.id for order in orders if order.action == "dismiss"]
        return events

    def open(self) -> list[OpenProblem]:
        """Call this, like `dump`, after a flush."""
        problems = self._state.problems.values()
        return [OpenProblem(describe(p, "open"), p.team, p.entity, p.current) for p in problems]

    def dump(self) -> bytes:
        return encode_state(self._state)

    def _end(self, note: Note) -> None:
        """An end from before the incident was sent twice. A silence may end by any clock."""
        member = self._grouping.member(key := member_key(note))
        if member and (note.time >= member.note.since or note.kind == SILENT):
            self._resolve(key, note.time, note)

    def _disturb(self, note: Note, team: Labels) -> None:
        note_disturbance(self._state.disturbances, entity_key(team, note.entity), note)
        if place := self._grouping.group_near(team, note, note.time):
            self._touch(place, note.time)

    def _arrive(self, kin: str, time: int) -> None:
        silent = (member.note for member in self._grouping.silences(kin))
        if replaced := next((note for note in silent if replacement.replaces(time, note)), None):
            self._resolve(member_key(replaced), time)
        else:
            replacement.note_arrival(self._state, kin, time)

    def _stop(self, kin: str, note: Note, team: Labels) -> None:
        known = self._grouping.member(member_key(note))
        repeated = known is not None and known.note.since == note.since
        if not (repeated or replacement.take_replacement(self._state, kin, note)):
            self._follow(note, team, kin)

    def _follow(self, note: Note, team: Labels, kin: str = "") -> None:
        key, grouping = member_key(note), self._grouping
        if (latest := grouping.member(key)) and note.since < latest.note.since:
            return  # A note that was sent twice.
        if not (latest or note.state == "flagged" or grouping.is_roomy):
            return  # It had to make room, and would now push out another.
        if not (latest and latest.open) and self._dismissals.absorbs(note, team):
            return
        place, excused = grouping.place(note, team), self._dismissals.excuses(note)
        problem, member = place.problem, place.group.members.get(key)
        known = member is not None and member.note.since == note.since
        problem.count += note.state == "flagged" and not known
        problem.since = min(problem.since, note.since)
        problem.always |= note.always and not excused
        problem.current |= note.current
        if member is None or not member.latest:
            self._resolve(key, note.time)
            metric = digest(metric_of(note.series))
            member = Member(note=note, metric=metric, kin=kin, flagged=note.since)
            if not grouping.admit(place, member):
                self._touched.setdefault(problem, {})
                return
        follow(member, note)
        member.heard, member.excused = self._state.clock, excused
        place.group.flagged = max(place.group.flagged, member.flagged)
        self._touch(place, note.time)

    def _resolve(self, key: str, time: int, last: Note | None = None) -> None:
        if (member := self._grouping.member(key)) and member.open:
            member.open = False
            if last and last.value is not None:
                member.note = replace(member.note, value=last.value, usual=last.usual)
            self._touch(self._grouping.members[key], time)

    def _touch(self, place: Place, time: int) -> None:
        place.problem.time = max(place.problem.time, time)
        groups = self._touched.setdefault(place.problem, {})
        groups[place.group] = max(groups.get(place.group, time), time)

    def _expire(self, elapsed: int) -> None:
        self._state.clock += elapsed
        for problem in self._state.problems.values():
            for group in problem.groups.values():
                for member in group.members.values():
                    if member.open and self._state.clock - member.heard > member.note.lifetime:
                        member.open = False
                        self._touch(Place(problem, group), member.note.time + member.note.lifetime)

    def _settle(self) -> list[ProblemEvent]:
        touched, self._touched = self._touched, {}
        for problem, groups in touched.items():
            for group, time in groups.items():
                entity = entity_key(problem.team, group.entity)
                sizes = sizes_at(self._state.disturbances, entity, time)
                group.level = max(group.level, group_level(group, sizes, time))
            problem.level = max(problem.level, problem_level(problem))
        events = []
        heirs: dict[Problem, None] = {}
        for problem in sorted(touched, key=lambda problem: -problem.level):
            if (heir := self._judge(problem)) is not problem:
                events += [describe(problem, "resolved", heir.id)] if problem.told else []
                self._grouping.merge(problem, heir)
            heirs[heir] = None
        return events + [event for heir in heirs for event in self._tell(heir)]

    def _judge(self, problem: Problem) -> Problem:
        """Make it critical if that is due. Return it, or the page that it is a part of."""
        team, allowed = format_labels(problem.team), self._options.pages_per_week
        history = budget.history_of(self._state.histories, team, problem.since)
        budget.note_peak(self._state.histories, history, allowed, problem.since, problem.level)
        if problem.paged is not None:
            return problem
        if not (problem.always or budget.clears(history, allowed, problem.since, problem.level)):
            return problem
        for other in self._state.problems.values():
            if other.paged is not None and other.team == problem.team:
                together = other.since - WINDOW <= problem.since <= other.until + WINDOW
                if together or abs(problem.time - other.paged) <= WINDOW:
                    return other
        problem.paged = problem.time
        return problem

    def _tell(self, problem: Problem) -> list[ProblemEvent]:
        events, before, now = [], problem.told, told_of(problem)
        if before is None or is_news(before, now):
            events.append(describe(problem, "changed" if before else "open"))
            if before is None or before.severity != now.severity:
                problem.entity = events[0].entities[0]
            problem.told = now
        if is_over(problem):
            events.append(describe(problem, "resolved"))
            if problem.paged is not None:
                self._dismissals.remember(problem)
            self._grouping.close(problem)
        return events
