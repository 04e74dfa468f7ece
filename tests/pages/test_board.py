import threading
import time
import tracemalloc

import pytest

from growcast.formats.forecast import ForecastPoint, encode_forecast
from growcast.pages.board import MAX_LISTED, Board
from tests.pages.records import record


def names(board, search=""):
    return [entry.name for entry in board.listing(search).entries]


def steps(board, name="cpu"):
    return [point.step for point in board.chart(name).points]


def test_the_latest_anomalies_come_first_and_then_names_in_order():
    board = Board()
    board.add(record("b"))
    board.add(record("recent", 9, anomaly=True))
    board.add(record("earlier", 5, anomaly=True))
    board.add(record("a"))
    assert names(board) == ["recent", "earlier", "a", "b"]
    assert board.listing().anomalous == 2


def test_a_search_matches_every_word_in_any_case_beyond_what_is_listed():
    board = Board()
    for index in range(MAX_LISTED + 1):
        board.add(record(f"cpu/host-{index}"))
    board.add(record("Memory/Web-1"))
    assert "Memory/Web-1" not in names(board, "cpu")
    assert (len(names(board, "cpu")), board.listing("cpu").matching) == (MAX_LISTED, MAX_LISTED + 1)
    assert names(board, "web MEM") == ["Memory/Web-1"]


def test_old_points_leave_and_take_their_anomalies_along():
    board = Board(max_points=3)
    for step in range(1, 7):
        board.add(record(step=step, anomaly=step in (3, 4)))
    assert steps(board) == [4, 5, 6]
    assert board.listing().entries[0].anomalies == 1


@pytest.mark.parametrize(("again", "kept"), [(3, [1, 2, 3]), (1, [1])])
def test_a_redelivery_or_a_reset_replaces_later_points(again, kept):
    board = Board()
    for step in range(1, 6):
        board.add(record(step=step, anomaly=step == 4))
    board.add(record(step=again))
    assert steps(board) == kept
    assert board.listing().anomalous == 0


def test_a_full_board_keeps_its_series_but_admits_an_anomaly():
    board = Board(max_series=2)
    for step in range(1, 4):
        for name in "abc":
            board.add(record(name, step))
    assert (names(board), steps(board, "a")) == (["a", "b"], [1, 2, 3])
    assert board.listing().full
    board.add(record("c", 4, anomaly=True))
    assert names(board) == ["c", "b"]


def test_a_series_that_has_stopped_gives_way():
    board = Board(max_series=2)
    board.add(record("stopped"))
    for step in range(1, 200):
        board.add(record("busy", step))
        board.add(record("waiting", step))
    assert names(board) == ["busy", "waiting"]


@pytest.mark.parametrize(
    ("series", "length", "padding", "horizon"), [(40, 300, 0, 1), (600, 2, 4000, 288)]
)
def test_memory_stays_within_the_budget(series, length, padding, horizon):
    budget = 1 << 20
    forecast = [ForecastPoint(0, 1.0, 0.0, 2.0)] * horizon
    tracemalloc.start()
    board = Board(max_bytes=budget)
    for index in range(series):
        for step in range(1, length + 1):
            board.add(record(f"{index}{'x' * padding}", step, forecast=forecast))
    used, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert budget / 4 < used < budget * 1.05


def test_reading_while_another_thread_adds():
    board = Board(max_series=50, max_points=20)
    board.add(record("0"))

    def write():
        for count in range(20_000):
            board.add(record(str(count % 50), 2 + count // 50))

    writer = threading.Thread(target=write)
    writer.start()
    while writer.is_alive():
        seen = steps(board, names(board)[0])
        assert seen == list(range(seen[0], seen[-1] + 1))
    assert board.listing().records == 20_001


def test_a_value_from_the_future_does_not_hide_that_values_have_stopped():
    board = Board()
    board.add(record(timestamp=round(time.time() * 1000) + 3_600_000))
    assert board.latest_time <= time.time() * 1000 + 1


def test_a_past_record_with_an_integer_beyond_64_bits_is_passed_over():
    board = Board()
    board.add_past(map(encode_forecast, [record(), record(step=2, reaches_limit=2**64)]))
    assert steps(board) == [1]
