"""The live page's JSON routes. docs/pages.md says which are for other programs too."""

import time
from collections.abc import Mapping
from http import HTTPStatus
from urllib.parse import unquote

from growcast.durations import DurationError, to_seconds
from growcast.formats.problem import ProblemEvent
from growcast.formats.timestamps import EARLIEST, LATEST
from growcast.pages.board import Board
from growcast.pages.chart import Chart
from growcast.pages.overview import Overview, overview
from growcast.pages.problems import in_order, is_open
from growcast.pages.triage import triage, was_muted

Arguments = Mapping[str, str]


class Refusal(Exception):
    def __init__(self, status: HTTPStatus, cause: str) -> None:
        super().__init__(cause)
        self.status = status


def answer(board: Board, route: str, arguments: Arguments) -> object:
    """`route` is the path after `/api/`."""
    name, search = arguments.get("series", ""), arguments.get("search", "")
    match route.split("/"):
        case ["problems"]:
            return _problems(board, arguments)
        case ["problems", id]:
            return _problem(board, unquote(id))
        case ["forecast"]:
            if not name:
                raise Refusal(HTTPStatus.BAD_REQUEST, "give a series' name, as in ?series=NAME")
            if record := board.latest(name):
                return record
            raise Refusal(HTTPStatus.NOT_FOUND, f"no forecast of {name!r} is known")
        case ["series"]:
            return board.listing(search)
        case ["chart"]:
            return _chart(board, name, arguments)
        case ["incidents"]:
            return board.incidents(name)
        case ["status"]:
            return _status(board)
        case ["overview"]:
            return _overview(board, _milliseconds("range", arguments.get("range", "1d")), search)
        case ["triage"]:
            problem = board.problems.get(arguments.get("problem", ""))
            return problem and triage(board, problem)
    raise Refusal(HTTPStatus.NOT_FOUND, "there is no such route")


def _problems(board: Board, arguments: Arguments) -> list[ProblemEvent]:
    _demand_problems(board)
    since = board.now() - _milliseconds("since", arguments.get("since", "7d"))
    if (state := arguments.get("state")) not in (None, "open", "resolved"):
        raise Refusal(HTTPStatus.BAD_REQUEST, f"state is open or resolved, not {state!r}")
    problems = in_order(board.problems.all(), since)
    return [each for each in problems if state is None or is_open(each) == (state == "open")]


def _problem(board: Board, id: str) -> ProblemEvent:
    _demand_problems(board)
    if problem := board.problems.get(id):
        return problem
    raise Refusal(HTTPStatus.NOT_FOUND, f"no problem with the id {id!r} is known")


def _demand_problems(board: Board) -> None:
    """An empty list would say that all is well."""
    if cause := board.problems.unavailable:
        raise Refusal(HTTPStatus.SERVICE_UNAVAILABLE, cause)


def _chart(board: Board, name: str, arguments: Arguments) -> Chart | None:
    """A range counts back from the series' last value."""
    if "range" not in arguments or not (latest := board.latest(name)):
        return board.chart(name)
    if arguments["range"] == "all":
        return board.chart(name, (EARLIEST, latest.timestamp))
    span = _milliseconds("range", arguments["range"])
    return board.chart(name, (latest.timestamp - span, latest.timestamp))


def _overview(board: Board, span: int, search: str) -> Overview:
    problems = {problem.id: problem for problem in board.problems.all()}
    shown = overview(list(problems.values()), board.now(), span, search)
    for row in shown.resolved:
        row.muted = was_muted(board, problems[row.problem.id])
    return shown


def _status(board: Board) -> dict[str, object]:
    severities = [problem.severity for problem in board.problems.all() if is_open(problem)]
    age = max(round(time.time() * 1000) - board.latest_time, 0) if board.latest_time else None
    return {
        "now": board.now(),
        "last_value_age": age,
        "past_read": board.past_read,
        "unavailable": board.problems.unavailable,
        "critical": severities.count("critical"),
        "warning": severities.count("warning"),
    }


def _milliseconds(name: str, duration: str) -> int:
    try:
        seconds = to_seconds(duration)
    except DurationError as error:
        raise Refusal(HTTPStatus.BAD_REQUEST, f"{name}: {error}") from None
    if seconds < 0:
        raise Refusal(HTTPStatus.BAD_REQUEST, f"{name} must be at least 0, not {duration}")
    return round(min(seconds * 1000, LATEST))
