"""Problems that a person has dismissed. For a time, the like of one is only a warning."""

from collections import defaultdict
from collections.abc import Iterable

from growcast.formats.order import Order
from growcast.formats.problem import Labels, Note, ProblemIncident
from growcast.model.default.time.calendar import DAY
from growcast.model.detector_constants import ESCALATION
from growcast.pipeline.problems.state import Likeness, Problem, digest

LASTS = 30 * DAY
_MARGIN = 1.25
"""The same thing comes out a little larger half of the time."""
_MOST_SIZES = 5000
"""Some 100 KB of the stored state."""


class Dismissals:
    def __init__(self, likenesses: dict[str, Likeness]) -> None:
        self._likenesses = likenesses
        self._index()

    def remember(self, problem: Problem) -> None:
        """As it closes. It may be dismissed later, and its events name only some incidents."""
        notes = (each.note for group in problem.groups.values() for each in group.members.values())
        likeness = Likeness(team=problem.team, since=problem.since, time=problem.time)
        self._likenesses[problem.id] = likeness
        _add_sizes(likeness, notes)
        self._make_room()

    def dismiss(self, order: Order) -> None:
        likeness = self._likenesses.pop(order.problem, None) or Likeness()
        likeness.until = order.timestamp + LASTS
        _add_sizes(likeness, order.incidents)
        for id in [i for i, each in self._likenesses.items() if 0 < each.until < order.timestamp]:
            del self._likenesses[id]
        self._likenesses[order.problem] = likeness
        self._make_room()
        self._index()

    def excuses(self, note: Note) -> bool:
        """Whether its series has had a dismissed incident of this kind, and no smaller."""
        return any(
            note.time < each.until
            and _size(note) <= _MARGIN * each.grown.get(_key(note), each.sizes[_key(note)])
            for each in self._of(note)
        )

    def absorbs(self, note: Note, team: Labels) -> bool:
        """Whether it is of an incident of a dismissed problem, and says nothing far worse.

        A page is often dismissed before its peak, which is then a part of what was dismissed.
        """
        if own := [each for each in self._of(note) if note.since <= each.time]:
            key, size = _key(note), _size(note)
            largest = max(own, key=lambda each: each.sizes[key])
            if size > ESCALATION * largest.sizes[key]:
                return False
            if size > largest.grown.get(key, largest.sizes[key]):
                largest.grown[key] = size
            return True
        # A large problem has had no room for all of its series.
        return note.state != "flagged" and any(
            each.team == team and each.since <= note.since <= each.time for each in self._dismissed
        )

    def _of(self, note: Note) -> list[Likeness]:
        return self._by_key.get(_key(note), []) if self._dismissed else []

    def _index(self) -> None:
        self._dismissed = [each for each in self._likenesses.values() if each.until]
        self._by_key: defaultdict[str, list[Likeness]] = defaultdict(list)
        for likeness in self._dismissed:
            for key in likeness.sizes:
                self._by_key[key].append(likeness)

    def _make_room(self) -> None:
        """The oldest go, and the dismissed ones last."""
        excess = sum(1 + len(each.sizes) for each in self._likenesses.values()) - _MOST_SIZES
        for id, likeness in sorted(self._likenesses.items(), key=lambda pair: pair[1].until):
            if excess <= 0:
                break
            excess -= 1 + len(self._likenesses.pop(id).sizes)
            if likeness.until:
                self._index()


def _add_sizes(likeness: Likeness, incidents: Iterable[Note | ProblemIncident]) -> None:
    for each in incidents:
        likeness.sizes[_key(each)] = max(likeness.sizes.get(_key(each), 0.0), _size(each))


def _key(incident: Note | ProblemIncident) -> str:
    return digest(f"{incident.kind} {incident.series}")


def _size(incident: Note | ProblemIncident) -> float:
    """A silence has none."""
    worst, usual = incident.worst, incident.usual
    return 0.0 if worst is None or usual is None else min(abs(worst - usual), 1e300)
