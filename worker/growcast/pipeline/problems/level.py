"""How great a problem is. A *level* of 1 is the least that pages, and a budget may ask for more.

docs/problems.md says on which machines the numbers that are matters of degree were chosen.
"""

import math

from growcast.formats.incident import SILENT
from growcast.formats.problem import Note
from growcast.model.default.time.calendar import HOUR, MINUTE, WEEK
from growcast.model.detector_constants import MAX_SCORE
from growcast.pipeline.problems.state import Group, Member, Problem

WINDOW = 10 * MINUTE
"""A fault takes so long to show in all its metrics, and trouble that lasts it is no blip."""
AGREEING, AGREEMENT = 3, 2.0
"""So many metrics must be disturbed, each by so many usual peaks. Two often move as one."""
_EACH_INCIDENT = 0.05
"""Twenty metrics with an incident are a page, however slight each is."""
_FAR_SCORE = _FAR_RATIO = 2.0
_STAYS = 0.75
"""Trouble that keeps this part of its worst deviation has not let up."""
_GONE = 0.2
"""A fall to this part of usual is far off even in a noisy count, where it cannot score high."""
_STOPPED = 10.0
"""The level of an entity that has stopped. The budget of a noisy fleet asks for about 3."""
_LONG = 3.0
"""One incident reaches that in as many windows, and then grows slowly. Or else a few shifts that
last for hours would set a budget that no outage meets."""
_YOUNG = HOUR
"""A younger series has seen too little to know what is normal, however high it scores. Its
incidents count in full from twice that age."""


def window(step: int) -> int:
    return max(WINDOW, 2 * step)


def follow(member: Member, note: Note) -> None:
    """Take in a note of its open incident."""
    if note.state == "flagged":
        member.flagged = max(member.flagged, note.time)
    member.score = max(member.score, note.score)
    if not _is_far(note, member.score):
        member.far_since = None
    elif member.far_since is None or not member.open:
        member.far_since = note.time
    else:
        member.lasted = max(member.lasted, note.time - member.far_since + min(note.step, MINUTE))
    member.note, member.open = note, True


def _is_far(note: Note, highest: float) -> bool:
    """A series with no entity needs only the score, as nothing else can bear it out."""
    if note.muted or note.value is None or note.usual is None or note.kind not in ("high", "low"):
        return False
    # In the first week a score falls once the forecasts follow the trouble, though that goes on.
    stays = abs(note.value - note.usual) > _STAYS * abs((note.worst or 0.0) - note.usual)
    score = highest if stays and note.age < WEEK else note.score
    if 0 <= note.value < _GONE * note.usual:
        return score > 0.5
    small, large = sorted((abs(note.value), abs(note.usual)))
    alone = not note.entity and _FAR_SCORE <= note.score < MAX_SCORE
    return alone or (score >= _FAR_SCORE and _FAR_RATIO * small <= large)


def group_level(group: Group, disturbances: dict[str, float], time: int) -> float:
    """The greater of what its metrics say together, and what one incident says alone.

    Each metric counts once, however many series have it.
    """
    recent = [m for m in group.members.values() if abs(time - m.flagged) <= window(m.note.step)]
    sizes = dict(disturbances) if any(map(_weight, recent)) else {}
    for member in group.members.values():
        if member.excused:
            sizes.pop(member.metric, None)
    weights: dict[str, float] = {}
    for member in recent:
        weight = _weight(member)
        weights[member.metric] = max(weights.get(member.metric, 0.0), weight)
        sizes[member.metric] = max(sizes.get(member.metric, 0.0), weight * _size(member))
    agreed = sorted(sizes.values())[-AGREEING] / AGREEMENT if len(sizes) >= AGREEING else 0.0
    together = agreed + _EACH_INCIDENT * sum(weights.values())
    return max(together, *map(_level_alone, group.members.values()))


def _weight(member: Member) -> float:
    """A silence says nothing while other series of its metric go on, as when pods are fewer."""
    if member.excused:
        return 0.0
    if member.note.kind == SILENT:
        return float(member.note.peers != "metric")
    age_when_flagged = member.note.age - (member.note.time - member.flagged)
    return min(max(age_when_flagged / _YOUNG - 1, 0.0), 1.0)


def _size(member: Member) -> float:
    """As a disturbance. Any change in a series that was constant has the highest score."""
    if member.note.kind == SILENT:
        return _STOPPED * AGREEMENT
    return member.score / 2 if member.score < MAX_SCORE else 1.0


def _level_alone(member: Member) -> float:
    if member.note.kind == SILENT:
        alone = member.note.peers == "none" and not member.excused
        return alone * (_STOPPED if member.note.entity else 1.0)
    windows = member.lasted / WINDOW
    return _weight(member) * (windows if windows <= _LONG else _LONG + math.log(windows / _LONG))


def problem_level(problem: Problem) -> float:
    return sum(group.level for group in problem.groups.values())


def rank(member: Member) -> tuple[bool, float, float]:
    """Open ones by their worst deviation as a part of the series' whole range, then by score."""
    note, share = member.note, 1.0
    if note.worst is not None and note.usual is not None and note.span:
        share = min(abs(note.worst - note.usual) / note.span, 1.0)
    weight = _weight(member)
    return member.open and weight > 0, weight * share, member.score


def is_over(problem: Problem) -> bool:
    """A page does not wait for entities with slight trouble, nor for what counts for nothing."""
    groups, warns = problem.groups.values(), problem.paged is None
    least = min(max(group.level for group in groups) / 2, 1.0)
    return not any(
        member.open
        and (
            warns
            or (member.note.always and not member.excused)
            or (group.level >= least and _weight(member))
        )
        for group in groups
        for member in group.members.values()
    )
