"""Problems for a person at a terminal."""

from msgspec.structs import replace
from rich.cells import cell_len, set_cell_size
from rich.console import Console

from growcast.cli.terminal import lapse, moment
from growcast.formats.problem import ProblemEvent
from growcast.monitoring.logs import printable
from growcast.pages.problems import is_open
from growcast.pipeline.problems.describe import in_words, places

_HEADERS = "id", "severity", "state", "since", "lasted", "incidents"


def print_problems(problems: list[ProblemEvent], older: int, now: int, console: Console) -> None:
    """Names are long, so each row has a line of words below it."""
    rows = [_HEADERS, *(_row(problem, now) for problem in problems)]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    header, *lines = ("  ".join(map(set_cell_size, row, widths)).rstrip() for row in rows)
    console.print(header if problems else "No problem is open, and none was resolved in this time.")
    for line, problem in zip(lines, problems, strict=True):
        console.print(line)
        console.print(f"  {printable(_what(problem))}", soft_wrap=True)
    if older:
        console.print(f"{older} more {'was' if older == 1 else 'were'} resolved before --since.")


def _row(problem: ProblemEvent, now: int) -> tuple[str, ...]:
    until = max(now, problem.timestamp) if is_open(problem) else problem.timestamp
    ended = "merged" if problem.merged_into else "dismissed" if problem.dismissed else "resolved"
    return (
        printable(problem.id),
        problem.severity,
        "open" if is_open(problem) else ended,
        moment(problem.since),
        lapse(until - problem.since),
        str(problem.incident_count),
    )


def _what(problem: ProblemEvent) -> str:
    if problem.merged_into:
        return f"Taken over by {problem.merged_into}."
    # The event's latest value may be long past, or back to normal, and would explain nothing.
    first = "".join(in_words(replace(each, value=None)) for each in problem.incidents[:1])
    has_entities = any("series" not in entity for entity in problem.entities)
    return f"{places(problem.entities)}: {first}." if has_entities else f"{first}."
