"""The first page: the open problems, a timeline of entities against time, and what is over."""

import heapq
from collections import defaultdict
from typing import NamedTuple

import msgspec

from growcast.formats.problem import ProblemEvent
from growcast.pages.problems import in_order, is_open

CELLS = 48
MAX_LANES = 20
MAX_ROWS = 50
_NAMED = 3

_Entity = tuple[tuple[str, str], ...]


class _Claim(NamedTuple):
    """To a lane; the least wins. Problems take turns, so that a storm does not hide the rest."""

    is_unasked: bool
    turn: int
    gravity: tuple[bool, bool]


class Row(msgspec.Struct):
    problem: ProblemEvent
    """With only its first entities and incident."""
    entity_count: int
    muted: bool = False


class Cell(msgspec.Struct):
    index: int
    problem: str
    """The gravest at that time, and of those the latest."""
    severity: str
    count: int


class Lane(msgspec.Struct):
    entity: dict[str, str]
    """Empty for the lane of all problems."""
    cells: list[Cell]


class Overview(msgspec.Struct):
    start: int
    cell_width: int
    cell_count: int
    lanes: list[Lane]
    entity_count: int
    open: list[Row]
    open_count: int
    resolved: list[Row]
    resolved_count: int


def overview(problems: list[ProblemEvent], now: int, span: int, search: str = "") -> Overview:
    """Of the problems that hold every word of `search`. A merged one is shown by its heir."""
    width = max(span // CELLS, 1)
    start = (now // width + 1 - CELLS) * width
    words = search.lower().split()
    shown = [it for it in in_order(problems, start) if not it.merged_into and _holds(it, words)]

    by_entity: defaultdict[_Entity, list[ProblemEvent]] = defaultdict(list)
    claims: dict[_Entity, _Claim] = {}
    for problem in shown:
        for place, labels in enumerate(problem.entities):
            entity = tuple(labels.items())
            by_entity[entity].append(problem)
            claim = _Claim(
                is_unasked=not all(word in _text(labels).lower() for word in words),
                turn=place // _NAMED,
                gravity=(problem.severity != "critical", not is_open(problem)),
            )
            claims[entity] = min(claim, claims.get(entity, claim))
    chosen = heapq.nsmallest(MAX_LANES, claims, claims.__getitem__)
    lanes = [Lane({}, _cells(shown, start, width))]
    lanes += [Lane(dict(entity), _cells(by_entity[entity], start, width)) for entity in chosen]
    count = sum(map(is_open, shown))
    return Overview(
        start=start,
        cell_width=width,
        cell_count=CELLS,
        lanes=lanes,
        entity_count=len(by_entity),
        open=_rows(shown[:count]),
        open_count=count,
        resolved=_rows(shown[count:]),
        resolved_count=len(shown) - count,
    )


def _holds(problem: ProblemEvent, words: list[str]) -> bool:
    if not words:
        return True
    labels = map(_text, (problem.labels, *problem.entities))
    names = (incident.series for incident in problem.incidents)
    text = " ".join((problem.id, problem.severity, *labels, *names)).lower()
    return all(word in text for word in words)


def _text(labels: dict[str, str]) -> str:
    return " ".join(f"{name}={value}" for name, value in labels.items())


def _rows(problems: list[ProblemEvent]) -> list[Row]:
    return [
        Row(
            msgspec.structs.replace(it, entities=it.entities[:_NAMED], incidents=it.incidents[:1]),
            len(it.entities),
        )
        for it in problems[:MAX_ROWS]
    ]


def _cells(problems: list[ProblemEvent], start: int, width: int) -> list[Cell]:
    cells: dict[int, Cell] = {}
    for problem in sorted(problems, key=lambda it: (it.severity == "critical", it.since)):
        first = min(max((problem.since - start) // width, 0), CELLS - 1)
        last = CELLS if is_open(problem) else (problem.timestamp - start) // width
        for index in range(first, min(last + 1, CELLS)):
            count = cells[index].count + 1 if index in cells else 1
            cells[index] = Cell(index, problem.id, problem.severity, count)
    return [cells[index] for index in sorted(cells)]
