"""A problem's own page: its series over one stretch of time, and the orders to give."""

import glob
import shlex

import msgspec

from growcast.formats.incident import SILENT
from growcast.formats.labels import labels_of
from growcast.formats.payloads.names import format_labels
from growcast.formats.problem import ProblemEvent, ProblemIncident
from growcast.model.default.time.calendar import MINUTE
from growcast.pages.board import Board
from growcast.pages.chart import Chart
from growcast.pages.incidents import MUTED, Span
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
    muted: bool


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
    panels = [_panel(board, incident, start, end) for incident in problem.incidents]
    troubled = (it.series for it in problem.incidents if is_open(problem) and _can_mute(board, it))
    commands = orders(problem, next(troubled, None))
    return Triage(problem, start, end, panels, commands, was_muted(board, problem))


def was_muted(board: Board, problem: ProblemEvent) -> bool:
    """Whether it was a mute that ended it, which its own events do not say."""
    ended = [it for each in problem.incidents if (it := _span(board, each)) and it.until]
    last = max(ended, key=lambda span: span.until or 0, default=None)
    return not is_open(problem) and last is not None and last.reason == MUTED


def _span(board: Board, incident: ProblemIncident) -> Span | None:
    spans = board.incidents(incident.series)
    return next(
        (it for it in spans if (it.kind, it.since) == (incident.kind, incident.since)), None
    )


def _can_mute(board: Board, incident: ProblemIncident) -> bool:
    """Not if it is over, nor if it is a whole source's silence, which outlasts a mute of a part."""
    span = _span(board, incident)
    return span.until is None if span else incident.kind != SILENT


def _panel(board: Board, incident: ProblemIncident, start: int, end: int) -> Panel:
    span = _span(board, incident)
    if chart := board.chart(incident.series, (start, end), _STRETCHES):
        chart.bands, chart.weight_times, chart.weight_steps = [], [], []
        if span is None and incident.kind == SILENT:  # Its whole source has the incident.
            later = (it.timestamp for it in chart.points if it.timestamp > incident.since)
            span = Span(SILENT, incident.since, incident.since, until=next(later, None))
            chart.incidents = [*chart.incidents, span]
    return Panel(chart, span)


def orders(problem: ProblemEvent, series: str | None) -> list[tuple[str, str]]:
    """Commands that are safe to paste into a shell, whatever the names hold.

    `series` is the first that is still in trouble, so that after one mute the next is offered.
    """
    mutes = []
    if series is not None:
        labels = labels_of(series).items()
        # A glob cannot ask for several labels in any order.
        entities = (it for it in problem.entities if len(it) == 1 and it.items() <= labels)
        if entity := next(entities, None):
            label = format_labels(entity)[1:-1]
            mutes.append((f"Mute all of {label}", f"*[{{,]{_literal(label)}[,}}]*"))
        mutes.append(("Mute one series", _literal(series)))
    given = [(what, f"growcast mute {shlex.quote(match)} --for 2h") for what, match in mutes]
    if not (problem.dismissed or problem.merged_into):
        command = f"growcast dismiss {shlex.quote(_visible(problem.id))}"
        given.append(("Dismiss it as no problem", command))
    return given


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
