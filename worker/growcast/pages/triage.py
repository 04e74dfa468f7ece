"""A problem's own page: its series over one stretch of time, and the orders to give."""

import glob
import shlex

import msgspec

from growcast.formats.payloads.names import format_labels
from growcast.formats.problem import ProblemEvent
from growcast.model.default.time.calendar import MINUTE
from growcast.pages.board import Board
from growcast.pages.chart import Chart
from growcast.pages.incidents import Span
from growcast.pages.problems import is_open

_STRETCHES = 200
_STEPS_BEFORE = 60


class Panel(msgspec.Struct):
    chart: Chart | None
    span: Span | None
    """The incident as the series' own records tell it, which is later than the problem does."""


class Triage(msgspec.Struct):
    problem: ProblemEvent
    start: int
    end: int
    panels: list[Panel]
    """One for each of the problem's incidents."""
    orders: list[tuple[str, str]]
    """What each does, and its command."""


def triage(board: Board, problem: ProblemEvent) -> Triage:
    """Of the problem, or of the one that has taken it over."""
    seen = {problem.id}
    while (heir := board.problems.get(problem.merged_into or "")) and heir.id not in seen:
        seen.add((problem := heir).id)
    latest = [record for it in problem.incidents if (record := board.latest(it.series))]
    steps = [point.timestamp - it.timestamp for it in latest for point in it.forecast[:1]]
    now = max([board.now(), problem.timestamp, *(record.timestamp for record in latest)])
    until = now if is_open(problem) else problem.timestamp
    before = max(2 * (until - problem.since), _STEPS_BEFORE * max(steps, default=MINUTE))
    start, end = problem.since - before, min(until + before // 3, now)
    panels = []
    for incident in problem.incidents:
        spans = board.incidents(incident.series)
        same = (it for it in spans if (it.kind, it.since) == (incident.kind, incident.since))
        if chart := board.chart(incident.series, (start, end), _STRETCHES):
            chart.bands, chart.weight_times, chart.weight_steps = [], [], []
        panels.append(Panel(chart, next(same, None)))
    return Triage(problem, start, end, panels, orders(problem) if is_open(problem) else [])


def orders(problem: ProblemEvent) -> list[tuple[str, str]]:
    """Commands that are safe to paste into a shell, whatever the names hold."""
    mutes = [("Mute the first series", _literal(it.series)) for it in problem.incidents[:1]]
    for entity in problem.entities[:1]:
        # A glob cannot ask for several labels in any order.
        if len(entity) == 1 and "series" not in entity:
            label = format_labels(entity)[1:-1]
            mutes.append((f"Mute all of {label}", f"*[{{,]{_literal(label)}[,}}]*"))
    return [
        ("Dismiss it as no problem", f"growcast dismiss {shlex.quote(_visible(problem.id))}"),
        *((what, f"growcast mute {shlex.quote(pattern)} --for 2h") for what, pattern in mutes),
    ]


def _literal(text: str) -> str:
    """A glob for just this text, which no command takes for a flag.

    >>> _literal("-a*b[0]\\n")
    '[-]a[*]b[[]0]?'
    """
    escaped = _visible(glob.escape(text))
    return f"[-]{escaped[1:]}" if escaped.startswith("-") else escaped


def _visible(text: str) -> str:
    """A terminal acts on a pasted control character, even between quotes."""
    return "".join(each if each.isprintable() else "?" for each in text)
