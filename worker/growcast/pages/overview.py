"""The first page: the open problems, a timeline of entities against time, and what is over."""

import heapq
from collections import defaultdict

import msgspec

from growcast.formats.problem import ProblemEvent
from growcast.pages.problems import in_order, is_open

CELLS = 48
MAX_LANES = 20
MAX_ROWS = 50
_NAMED = 3


class Row(msgspec.Struct):
    problem: ProblemEvent
    """With only its first entities and incident."""
    entity_count: int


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

    by_entity: defaultdict[tuple[tuple[str, str], ...], list[ProblemEvent]] = defaultdict(list)
    for problem in shown:
        for entity in problem.entities:
            by_entity[tuple(entity.items())].append(problem)

    def weight(entity: tuple[tuple[str, str], ...]) -> tuple[bool, bool, int, bool, int]:
        own = by_entity[entity]
        is_named = bool(words) and all(word in str(entity).lower() for word in words)
        pages = [each for each in own if each.severity == "critical"]
        return is_named, any(map(is_open, pages)), len(pages), any(map(is_open, own)), len(own)

    lanes = [Lane({}, _cells(shown, start, width))] + [
        Lane(dict(entity), _cells(by_entity[entity], start, width))
        for entity in heapq.nlargest(MAX_LANES, by_entity, weight)
    ]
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
    labels = (f"{k}={v}" for each in (problem.labels, *problem.entities) for k, v in each.items())
    names = (incident.series for incident in problem.incidents)
    text = " ".join((problem.id, problem.severity, *labels, *names)).lower()
    return all(word in text for word in words)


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
