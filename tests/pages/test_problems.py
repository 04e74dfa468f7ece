"""The problems that the live page holds, their timeline, and the orders that it offers."""

import subprocess
import tracemalloc

import pytest
from msgspec.structs import replace

from growcast.formats.payloads.names import format_labels
from growcast.formats.problem import decode_problem, encode_problem
from growcast.pages.board import Board
from growcast.pages.overview import CELLS, MAX_LANES, overview
from growcast.pages.problems import ProblemLog
from growcast.pages.triage import orders, triage
from growcast.pipeline.orders.windows import matches
from tests.pages.records import MINUTE, START, event, problem, record


def test_a_full_log_drops_resolved_warnings_first():
    tracemalloc.start()
    log = ProblemLog(max_bytes=1 << 20)
    log.add(problem("open", severity="warning"))
    log.add(problem("page", 1, 2))
    for number in range(500):
        event = problem(str(number), 3, 4, "warning", hosts=map(str, range(number % 100)))
        log.add(decode_problem(encode_problem(event)))
    used, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert [bool(log.get(id)) for id in ("open", "page", "0", "499")] == [True, True, False, True]
    assert used < 1 << 20


def test_the_timeline_puts_the_gravest_entities_first_and_its_gravest_problem_in_a_cell():
    problems = [
        problem("storm", 10, 20, "warning", hosts=[f"h{number}" for number in range(100)]),
        problem("over", 12, 13, hosts=["h50"]),
        problem("small", 2, 3, "warning", hosts=["alone"]),
        problem("merged", 30, 31, hosts=["gone"], merged_into="page"),
        problem("page", CELLS - 1, hosts=["h99"]),
    ]
    shown = overview(problems, START + CELLS * MINUTE, CELLS * MINUTE)
    assert [lane.entity.get("host") for lane in shown.lanes[:4]] == [None, "h99", "h50", "h0"]
    assert shown.lanes[6].entity == {"host": "alone"}
    assert (len(shown.lanes), shown.entity_count) == (1 + MAX_LANES, 101)
    cells = {cell.index + 1: cell.problem for cell in shown.lanes[2].cells}
    assert cells == dict.fromkeys(range(10, 21), "storm") | {12: "over", 13: "over"}
    assert [row.problem.id for row in shown.open] == ["page"]
    assert [row.problem.id for row in shown.resolved] == ["over", "storm", "small"]

    found = overview(problems, START + CELLS * MINUTE, CELLS * MINUTE, "H77")
    assert (found.lanes[1].entity, found.open_count) == ({"host": "h77"}, 0)


@pytest.mark.parametrize("text", ["web", "-a*b?[c]", "'\"$(echo x)`echo y`;\\", "a,b}\n\x1b[2J"])
def test_an_order_reaches_the_command_as_a_glob_for_just_that_name(text):
    def arguments(command):
        assert command.isprintable()
        script = f"growcast() {{ printf '%s\\n' \"$@\"; }}; {command}"
        return subprocess.check_output(["sh", "-c", script], text=True).splitlines()

    def named(host):
        return f"{text}_total{format_labels({'host': host, 'pod': 'a'})}"

    given = orders(problem("93532eebc33e", series=[named(text)], hosts=[text]), named(text))
    entity, one, dismiss = (arguments(command) for _, command in given)
    assert dismiss == ["dismiss", "93532eebc33e"]
    for verb, glob, *rest in one, entity:
        assert (verb, rest) == ("mute", ["--for", "2h"]) and not glob.startswith("-")
        assert matches(glob, named(text)) and not matches(glob, named(f"{text}2"))
    assert matches(entity[1], f"other{format_labels({'a': 'b', 'host': text})}")


def test_after_one_mute_the_next_is_offered_and_the_last_to_end_says_how_the_problem_did():
    board, names = Board(), ["cpu{host=web}", "cpu{host=db}"]
    opened, over = (problem("p", 1, end, series=names, hosts=["web", "db"]) for end in (None, 9))
    board.add(event(names[0], "high", 1, 5, muted=True))
    assert triage(board, opened).orders[0][0] == "Mute all of host=db"
    assert triage(board, over).muted and not triage(board, opened).muted
    board.add(event(names[1], "high", 1, 9))
    assert not triage(board, over).muted
    assert [command for _, command in triage(board, over).orders] == ["growcast dismiss p"]


def test_a_series_whose_whole_source_has_stopped_is_shown_as_silent():
    board, stopped = Board(), problem("p")
    stopped = replace(stopped, incidents=[replace(stopped.incidents[0], kind="silent")])
    for step, until in (1, None), (5, START + 5 * MINUTE):
        board.add(record(step=step))
        [span] = triage(board, stopped).panels[0].chart.incidents
        assert (span.kind, span.until) == ("silent", until)
        assert [command for _, command in triage(board, stopped).orders] == ["growcast dismiss p"]
