import contextlib
import json
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from confluent_kafka import Producer
from confluent_kafka.admin import NewPartitions

from growcast.formats.forecast import encode_forecast
from growcast.formats.incident import encode_incident
from growcast.formats.problem import encode_problem
from growcast.kafka.clients.connection import Clients
from growcast.kafka.tools import follow, watch
from growcast.pages.board import Board
from growcast.settings.schema import Settings
from tests.pages.records import MINUTE, START, event, problem, record
from tests.support.workers import wait_for


@pytest.fixture(autouse=True)
def hurried(monkeypatch):
    """For a board in this process, small topics are large and ten seconds are short."""
    monkeypatch.setattr(follow, "_LOOK_AGAIN", 1.0)
    monkeypatch.setattr(watch, "RECENT", 1000)
    monkeypatch.setattr(watch, "_RUN_BYTES", 1 << 19)


@contextlib.contextmanager
def filling(scene, board):
    stop = threading.Event()
    with Clients(Settings(**scene.settings)) as clients, ThreadPoolExecutor() as pool:
        filled = pool.submit(watch.fill_board, clients, stop, board)
        try:
            yield lambda condition: wait_for(lambda: filled.done() or condition())
        finally:
            stop.set()
            filled.result()


def test_the_live_page_runs_without_the_incident_and_problem_topics(scene):
    scene.produce(encode_forecast(record("cpu")), topic=scene.create(scene.output))
    view = scene.worker(command="view")
    view.wait_for(lambda: view.get("/api/forecast?series=cpu")[0] == 200)
    view.wait_for(lambda: scene.problems in view.get("/api/problems")[1])
    assert view.get("/api/problems")[0] == 503
    view.send(signal.SIGHUP)
    view.stop()


def test_topics_and_partitions_may_come_and_go_and_hold_foreign_records(scene, caplog):
    scene.create(scene.output)
    board = Board()
    with filling(scene, board) as until:
        until(lambda: scene.problems in (board.problems.unavailable or ""))
        scene.produce(encode_problem(problem("p")), topic=scene.create(scene.problems))
        scene.produce("no event", topic=scene.create(scene.incidents))
        scene.produce(encode_incident(event("cpu", "silent", 1)), topic=scene.incidents)
        until(lambda: board.listing().open and board.problems.unavailable is None)
        assert board.problems.get("p")
        for shown in ("silent series", "problems"):
            assert caplog.text.count(f"{shown} are not shown") == 1

        scene.admin.create_partitions([NewPartitions(scene.output, 2)])[scene.output].result()
        wait_for(lambda: len(scene.partitions(scene.output)) == 2)
        for each in record("huge", 2**63), record("huge", reaches_limit=2**64), record("new"):
            scene.produce(encode_forecast(each), topic=scene.output, partition=1)
        until(lambda: board.latest("new"))
        assert board.latest("huge") is None

        scene.delete(scene.problems)
        until(lambda: scene.problems in (board.problems.unavailable or ""))


def test_problems_are_not_shown_before_all_are_read(scene):
    scene.create(scene.output)
    scene.create(scene.problems)
    for number in range(3000):
        scene.produce(encode_problem(problem("p", 1, number)), topic=scene.problems, flush=False)
    scene.produce(encode_problem(problem("last")), topic=scene.problems)
    board, shown_early = Board(), []
    board.add = lambda each: shown_early.append(board.problems.unavailable is None)
    with filling(scene, board) as until:
        until(lambda: len(shown_early) == 3001 and board.problems.unavailable is None)
    assert not any(shown_early)


def test_a_late_start_reads_the_week_though_it_was_published_series_by_series(scene):
    scene.create(scene.output, partitions=2)
    week, names = 7 * 144, [f"s{number}" for number in range(6)]
    scene.produce("no forecast", topic=scene.output, partition=0)
    for name in names:
        for step in range(1, week + 1):
            each = record(name, step, 99.0 if step == 77 else 1.0, timestamp=time_of(step))
            partition = int(name == "s1")
            scene.produce(encode_forecast(each), name, scene.output, False, partition=partition)
    unfinished = open_transaction(scene, scene.output, encode_forecast(record("aborted")))
    board, sizes = Board(), []

    def add_past(payloads):
        sizes.append(sum(map(len, payloads)))
        Board.add_past(board, payloads)

    board.add_past = add_past
    with filling(scene, board) as until:
        until(lambda: board.listing().records == len(names) * week and board.past_read == 1)
        points = board.chart("s0", (0, time_of(week))).points
        assert (points[0].timestamp, points[-1].timestamp) == (time_of(1), time_of(week))
        assert [point.step for point in points if point.value == 99] == [77]
        assert max(sizes) < 1.1 * watch._RUN_BYTES < sum(sizes) / 3

        unfinished.abort_transaction()
        after = record("s0", week + 1, timestamp=time_of(week + 1))
        scene.produce(encode_forecast(after), "s0", scene.output, partition=0)
        until(lambda: board.latest("s0") == after)
        assert board.latest("aborted") is None


def time_of(step):
    return START + 10 * MINUTE * step


def open_transaction(scene, topic, value):
    assert scene.producer.flush(120) == 0
    producer = Producer({**scene.client, "transactional.id": f"{scene.name}.open"})
    producer.init_transactions()
    producer.begin_transaction()
    producer.produce(topic, value, partition=0)
    producer.flush()
    return producer


def test_the_command_lists_each_problems_latest_event_and_waits_for_no_transaction(scene):
    missing = scene.command("problems")
    assert missing.returncode == 1 and f"no problem topic {scene.problems}" in missing.stderr

    scene.create(scene.problems, partitions=2)
    assert scene.command("problems", "--json").stdout == "[]\n"
    events = [
        problem("dismissed", 3),
        problem("beyond the calendar", 2**40),
        problem("page", 1, hosts=["\x1b[2J\nforged"]),
        problem("warning", 9, severity="warning"),
        problem("merged", 5, 6, merged_into="page"),
        problem("dismissed", 3, 8, dismissed=True),
    ]
    producer = open_transaction(scene, scene.problems, "no event")
    for each in events:
        producer.produce(scene.problems, encode_problem(each), each.id)
    producer.commit_transaction()
    producer.begin_transaction()
    producer.produce(scene.problems, encode_problem(problem("unfinished")), partition=0)
    producer.flush()

    listed = json.loads(scene.command("problems", "--json", since="100y").stdout)
    assert [each["id"] for each in listed] == ["page", "warning", "merged", "dismissed"]
    lines = scene.command("problems", since="100y").stdout.splitlines()
    assert [line.split()[2] for line in lines[1::2]] == ["open", "open", "merged", "dismissed"]
    assert lines[2].startswith(r"  \x1b[2J\nforged: cpu is high")
    assert scene.command("problems").stdout.endswith("2 more were resolved before --since.\n")
    producer.commit_transaction()
