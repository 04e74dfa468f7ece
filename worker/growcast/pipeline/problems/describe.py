"""A problem as its events tell it."""

from typing import Literal

from growcast.formats.incident import SILENT
from growcast.formats.labels import labels_of
from growcast.formats.problem import Labels, ProblemEvent, ProblemIncident
from growcast.formats.timestamps import EPOCH, MILLISECOND
from growcast.pipeline.problems.level import rank
from growcast.pipeline.problems.state import Group, Member, Problem, Told

SHOWN, _NAMED = 10, 3
_GROWTH = 1.25
"""A problem has changed when it has grown by this factor, so that a storm makes few events."""


def told_of(problem: Problem) -> Told:
    score = max(each.score for group in problem.groups.values() for each in group.members.values())
    return Told(problem.severity, problem.count, len(problem.groups), score)


def is_news(before: Told, now: Told) -> bool:
    return (
        now.severity != before.severity
        or now.incidents >= _GROWTH * max(before.incidents, 1)
        or now.entities >= _GROWTH * before.entities
        or now.score > 2 * before.score
    )


def ranked(problem: Problem) -> list[tuple[Group, Member]]:
    """The first is the one to look at. Each entity's metric comes once before any comes again."""
    pairs = [(g, member) for g in problem.groups.values() for member in g.members.values()]
    pairs.sort(key=lambda pair: pair[1].note.series)
    pairs.sort(key=lambda pair: (pair[1].note.always, pair[0].level, rank(pair[1])), reverse=True)
    firsts = {(id(group), member.metric): id(member) for group, member in reversed(pairs)}
    return sorted(pairs, key=lambda pair: firsts[id(pair[0]), pair[1].metric] != id(pair[1]))


def describe(
    problem: Problem,
    state: Literal["open", "changed", "resolved"],
    merged_into: str | None = None,
) -> ProblemEvent:
    pairs = ranked(problem)
    named = (group.entity or {"series": member.note.series} for group, member in pairs)
    entities = list({tuple(entity.items()): entity for entity in named}.values())
    shared = labels_of(pairs[0][1].note.series).items()
    for _, member in pairs[1:]:
        if shared:
            shared = dict(shared & labels_of(member.note.series).items()).items()
    incidents = [_incident(member) for _, member in pairs[:SHOWN]]
    count = max(problem.count, len(pairs))
    return ProblemEvent(
        id=problem.id,
        state=state,
        severity=problem.severity,
        since=problem.since,
        timestamp=problem.time,
        labels=dict(sorted({**dict(shared), **problem.team}.items())),
        entities=entities,
        incident_count=count,
        incidents=incidents,
        summary=_summary(entities, incidents[0], count, problem.since),
        merged_into=merged_into,
    )


def _incident(member: Member) -> ProblemIncident:
    note = member.note
    return ProblemIncident(
        series=note.series,
        kind=note.kind,
        since=note.since,
        value=note.value,
        worst=note.worst,
        usual=note.usual,
        score=None if note.kind == SILENT else member.score,
    )


def _summary(entities: list[Labels], first: ProblemIncident, count: int, since: int) -> str:
    start = (EPOCH + since * MILLISECOND).strftime("%Y-%m-%d %H:%M UTC")
    what = in_words(first)
    if count > 1:
        what += f", with {count - 1} more incident{'s' * (count > 2)}"
    if entities == [{"series": first.series}]:
        return f"Since {start}, {what}."
    return f"Trouble in {places(entities)} since {start}: {what}."


def in_words(incident: ProblemIncident) -> str:
    figures = ("now", incident.value), ("at worst", incident.worst), ("usually", incident.usual)
    given = ", ".join(f"{word} {number:.4g}" for word, number in figures if number is not None)
    return f"{incident.series} is {incident.kind}" + (f" ({given})" if given else "")


def places(entities: list[Labels]) -> str:
    """The first few entities, for a person.

    >>> places([{"service": name} for name in ("cart", "login", "search", "mail", "ads")])
    'cart, login, search and 2 more'
    """
    names = ["/".join(entity.values()) for entity in entities[:_NAMED]]
    if len(entities) > _NAMED:
        names.append(f"{len(entities) - _NAMED} more")
    return " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))
