"""How great a problem is. A *level* of 1 is the least that pages, and a budget may ask for more."""

import math
from collections import Counter

from growcast.formats.incident import SILENT
from growcast.formats.problem import Note
from growcast.model.default.time.calendar import HOUR, MINUTE
from growcast.model.detector_constants import MAX_SCORE
from growcast.pipeline.problems.state import Group, Member, Problem

WINDOW = 10 * MINUTE
AGREEMENT = 4.5
FAR_SCORE = 3.0
FAR_RATIO = 5.0
STAYS = 10 * MINUTE
MATURE = HOUR


def window(step: int) -> int:
    return max(WINDOW, 2 * step)


def is_far(note: Note) -> bool:
    if note.value is None or note.usual is None:
        return False
    collapsed = 0 <= FAR_RATIO * note.value < note.usual and note.score > 1
    return collapsed or FAR_SCORE <= note.score < MAX_SCORE


def weight(member: Member) -> float:
    note = member.note
    if note.kind == SILENT:
        return 0.0 if note.peers == "metric" else 2.0
    if member.score >= MAX_SCORE:
        return 0.5
    return min(note.age / MATURE, 1.0) * (1 + min(math.log2(max(member.score, 1.0)), 2) / 2)


def level_alone(member: Member) -> float:
    note = member.note
    if note.kind == SILENT:
        return float(note.peers == "none")
    return min(note.age / MATURE, 1.0) * math.log2(1 + member.lasted / STAYS)


def group_level(group: Group) -> float:
    weights: dict[str, float] = {}
    for member in group.members.values():
        if group.flagged - member.flagged <= window(member.note.step):
            weights[member.metric] = max(weights.get(member.metric, 0.0), weight(member))
    return max(sum(weights.values()) / AGREEMENT, *map(level_alone, group.members.values()))


def problem_level(problem: Problem) -> float:
    return max(group.level for group in problem.groups.values())


def rank(member: Member) -> tuple[float, ...]:
    return member.note.always, weight(member), member.score
