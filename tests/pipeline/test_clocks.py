"""Hosts whose clocks are wrong, in their payloads, their Kafka records or both."""

import pytest

from tests.support.records import NOW, Bench, at
from tests.support.scene import START

DAY = 1440


def send(bench, key, minute, sent=None):
    time = START + round(60_000 * (minute if sent is None else sent))
    return bench.feed(at(minute), key=key.encode(), sent=time)


@pytest.mark.parametrize("ahead", [8, 45, 400, 0.9 * DAY])
@pytest.mark.parametrize("lasts", [1, 15, 100])
@pytest.mark.parametrize("records", ["right", "as wrong", "unrelated"])
def test_a_corrected_clock_costs_two_observations(ahead, lasts, records):
    bench = Bench()
    for minute in range(30 + lasts + 20):
        stated = minute + ahead * (30 <= minute < 30 + lasts)
        sent = {"right": minute, "as wrong": stated, "unrelated": (NOW - START) / 60_000}[records]
        send(bench, "a", stated, sent)
    assert bench.reasons == ["late", "late"]


def test_a_clock_that_was_ahead_from_the_start_or_drifted():
    for error in (lambda _: 50, lambda minute: minute / 4):
        bench = Bench()
        for minute in range(130):
            send(bench, "a", minute + error(minute) * (minute < 100), minute)
        assert bench.reasons == ["late", "late"]


def test_what_fills_an_outage_or_is_copied_with_its_record_times_is_late():
    minutes = [*range(20), *range(200, 240)]
    bench = Bench()
    for minute in minutes:
        send(bench, "a", minute)
    for minute in range(20, 200):
        send(bench, "a", minute, 240)
    for minute in minutes:
        send(bench, "a", minute)
    assert len(bench.records) == len(minutes)


def test_a_record_time_is_doubted_when_another_has_just_disagreed():
    bench = Bench()
    for minute in range(20):
        send(bench, "a", minute)
        send(bench, "b", minute + 0.1 + 2 * DAY * (5 <= minute < 12))
    assert (bench.reasons, len(bench.records)) == (["future_timestamp"] * 7, 33)


@pytest.mark.parametrize(("keys", "lost"), [("a", 0), ("abc", 1)])
def test_a_long_pause_of_a_whole_partition_costs_one_record_at_most(keys, lost):
    bench = Bench()
    for minute in (0, 1, 2, 3 * DAY, 3 * DAY + 1):
        for n, key in enumerate(keys):
            send(bench, key, minute + n / 10)
    assert len(bench.letters) == lost


@pytest.mark.parametrize("error", [30, 3 * DAY, -30, -3 * DAY])
@pytest.mark.parametrize("every", [1, 8])
@pytest.mark.parametrize("lasts", [1, 100])
def test_a_wrong_clock_evicts_nothing_and_does_not_stop_eviction(error, every, lasts):
    bench = send(Bench(ttl=600), "dead", 0)
    for minute in range(100):
        if minute % every == 0:
            send(bench, "live", minute)
        for burst in range(3 * (2 <= minute < 2 + lasts)):
            send(bench, "wrong", minute + error + burst / 10)
    for series in ("t/live", "t/wrong"):
        steps = [record.step for record in bench.records if record.series == series]
        assert steps == list(range(1, len(steps) + 1))
    assert "dead" not in bench.partition.series


def test_after_a_true_pause_the_series_that_return_keep_their_models():
    bench = Bench(ttl=600)
    for minute in (0, 1, 2, *range(300, 315)):
        for key in ("a", "b", "dead")[: 3 if minute < 300 else 2]:
            send(bench, key, minute)
    assert {key: s.cursor.steps for key, s in bench.partition.series.items()} == {"a": 18, "b": 18}


def test_a_slow_partition_evicts_at_its_own_pace():
    bench = send(Bench(ttl=600), "dead", 0)
    for minute in (0, 8, 16):
        send(bench, "slow", minute)
    assert list(bench.partition.series) == ["slow"]
