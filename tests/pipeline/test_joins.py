"""Rules that drop labels and aggregate, and a full worker that makes room."""

import math
import random

import pytest
from confluent_kafka import Message
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from growcast.formats.members import Succession, Turn
from growcast.formats.observation import Observation
from growcast.formats.repartition import RepartitionRecord, encode
from growcast.formats.snapshot import decode_snapshot, encode_snapshot
from growcast.pipeline.joins.succession import role_at
from growcast.pipeline.rules import ModelOptions, Rule, Rules
from growcast.pipeline.series import Partition
from tests.support.records import NOW, Bench, assert_replay_agrees
from tests.support.scene import START, backtest

ZERO = START - START % 3_600_000
WITHOUT_POD = {"match": "*pod=*", "drop_labels": ["pod"]}
TOTAL = {**WITHOUT_POD, "aggregate": "sum"}


def sample(pod, second, value, metric="load"):
    key = f"{metric}{{job=api,pod={pod}}}"
    return {"key": key, "timestamp": ZERO + round(1000 * second), "value": value}


def scrapes(values, minutes, offset=0):
    return [sample(pod, 60 * n + offset, value) for n in minutes for pod, value in values.items()]


def run(rule, samples):
    return Bench([rule]).feed(*sorted(samples, key=lambda each: each["timestamp"]))


def values_of(bench, name):
    return [record.value for record in bench.records if record.series == name]


@pytest.mark.parametrize(
    ("rule", "member", "joined"),
    [
        ({"drop_labels": ["pod"]}, r"up{a=x\,pod=y,pod=p\}}", r"up{a=x\,pod=y}"),
        ({"drop_labels": ["pod"]}, "up{pod=p}", "up"),
        ({"drop_labels": ["k8s.*"]}, "q{}{host=h,k8s.pod=p}#1f", "q{}{host=h}#1f"),
        ({"drop_labels": ["host", "#"]}, "q{in=1}{host=h}#1f", "q{in=1}"),
        ({"keep_labels": ["job"], "aggregate": "max"}, "q{a=1}{job=j}#1f", "q:max_1m{}{job=j}"),
        ({"aggregate": "mean", "every": "90s"}, "up{pod=p}", "up:mean_90s"),
        ({"aggregate": "sum", "name": "web", "every": "2h"}, "web-1", "web:sum_2h"),
        ({"drop_labels": ["pod"]}, "odd{pod=p", "odd{pod=p"),
    ],
)
def test_names(rule, member, joined):
    plan = Rules(ModelOptions(), [Rule(match="*", **rule)]).plan(member)
    assert plan.join.key_of(member) == joined


def test_a_rule_says_which_topics_it_may_join():
    rules = Rules(ModelOptions(), [Rule(match="prom*/up{*", aggregate="sum"), Rule(match="*")])
    assert [rules.joins(topic) for topic in ("prometheus", "otel")] == [True, False]


def test_runs_that_follow_each_other_are_one_series():
    bench = run(WITHOUT_POD, [sample(f"p{n // 3}", 60 * n, 11 + n) for n in range(9)])
    assert set(bench.column("series")) == {"t/load{job=api}"}
    assert bench.column("value") == list(range(11, 20))


@pytest.mark.parametrize("offset", [0, 30, 58])
def test_runs_at_the_same_time_stay_apart_until_one_ends(offset):
    bench = run(WITHOUT_POD, scrapes({"a": 1}, range(6)) + scrapes({"b": 2}, range(12), offset))
    joined, apart = values_of(bench, "t/load{job=api}"), values_of(bench, "t/load{job=api,pod=b}")
    assert joined == [1] * 6 + [2] * (12 - len(apart))
    assert set(apart) == {2}
    assert len(apart) <= 8
    assert list(bench.partition.series) == ["load{job=api}"]
    assert bench.reasons == []


def test_a_successors_counter_is_not_compared_with_its_predecessors():
    counts = [("a", 600), ("a", 660), ("a", 720), ("b", 9000), ("b", 9060)]
    samples = [sample(pod, 60 * n, count) for n, (pod, count) in enumerate(counts)]
    assert run({**WITHOUT_POD, "transform": "rate"}, samples).column("value") == [1, 1, 1]


def test_a_rivals_histogram_has_its_own_mean():
    samples = [
        sample(pod, 60 * n, 10 * n * size, f"wait_seconds_{half}")
        for n in range(1, 6)
        for pod, mean in (("a", 2), ("b", 7))
        for half, size in (("sum", mean), ("count", 1))
    ]
    bench = Bench([WITHOUT_POD], counters="auto").feed(*samples)
    assert set(values_of(bench, "t/wait_seconds:mean{job=api}")) == {2}
    assert set(values_of(bench, "t/wait_seconds:mean{job=api,pod=b}")) == {7}


def test_an_otlp_service_outlives_its_instance_id():
    def export(minute):
        resource = {"service.name": "cart", "service.instance.id": f"run-{minute // 3}"}
        attributes = [{"key": k, "value": {"stringValue": v}} for k, v in resource.items()]
        point = {"timeUnixNano": str((ZERO + 60_000 * minute) * 10**6), "asDouble": minute}
        metrics = [{"metrics": [{"name": "open", "gauge": {"dataPoints": [point]}}]}]
        return {
            "resourceMetrics": [{"resource": {"attributes": attributes}, "scopeMetrics": metrics}]
        }

    rule = {"match": "*", "drop_labels": ["service.instance.id"]}
    bench = Bench([rule]).feed(*map(export, range(9)))
    assert values_of(bench, "t/open{}{service.name=cart}") == list(range(9))


@pytest.mark.parametrize(("function", "expected"), [("sum", 12), ("mean", 6), ("max", 10)])
def test_each_member_counts_once_however_often_it_is_sampled(function, expected):
    quick = [sample("a", 30 * n, 10 if n % 2 else 6) for n in range(1, 10)]
    bench = run({**TOTAL, "aggregate": function}, quick + scrapes({"b": 4}, range(5), offset=40))
    assert set(bench.column("series")) == {f"t/load:{function}_1m{{job=api}}"}
    assert bench.column("value") == [expected] * 3
    assert bench.column("timestamp") == [ZERO + 60_000 * n for n in (1, 2, 3)]


def test_counters_are_rated_one_by_one_so_a_reset_spares_the_sum():
    counts = {"a": [0, 60, 120, 60, 120, 180], "b": [900, 1020, 1140, 1260, 1380, 1500]}
    samples = [sample(pod, 60 * n, c) for pod in counts for n, c in enumerate(counts[pod])]
    assert run({**TOTAL, "transform": "rate"}, samples).column("value") == [3] * 4


def test_jitter_and_slow_members_leave_no_dips():
    jitter = random.Random(0)
    samples = [sample(p, 60 * n + jitter.uniform(-1, 1), 1) for n in range(50) for p in "abc"]
    samples += [sample("slow", 180 * n - 190, 10) for n in range(18)]
    assert set(run(TOTAL, samples).column("value")[3:]) == {13}


def test_members_that_stop_leave_the_sum_and_are_forgotten():
    bench = run(TOTAL, scrapes(dict.fromkeys("abcd", 1), range(4)) + scrapes({"e": 1}, range(20)))
    assert bench.column("value") == [5] * 4 + [1] * 15
    assert len(bench.partition.series["load:sum_1m{job=api}"].members.members) == 1


def test_a_member_whose_clock_is_wrong_makes_no_other_late():
    samples = []
    for n in range(10):
        samples += scrapes({"a": 1, "b": 1}, [n]) + scrapes({"ahead": 1}, [n + 60])
        samples += scrapes({"behind": 1}, [n - 60]) if n > 2 else []
    bench = Bench([TOTAL]).feed(*samples)
    assert bench.column("value") == [2] * 9
    assert bench.reasons == ["late"] * 7


def test_the_order_of_simultaneous_samples_changes_no_bit():
    noise = random.Random(0)
    samples = [sample(p, 60 * n, noise.lognormvariate(0, 9)) for n in range(20) for p in range(9)]
    first = run(TOTAL, samples).column("value")
    noise.shuffle(samples)
    assert run(TOTAL, samples).column("value") == first
    assert len(first) == 19


def test_a_sum_that_overflows_is_refused():
    assert run(TOTAL, scrapes({"a": 1e308, "b": 1e308}, range(2))).reasons == ["not_finite"]


def test_a_full_worker_evicts_its_longest_idle_series_from_any_partition():
    bench = Bench(max_series=3, reclaim_after=10)
    first, second = bench.partition, Partition("t", 1)
    script = [(second, "a", 0), (first, "b", 1), (first, "c", 2), (first, "d", 5), (second, "a", 6)]
    script += [(first, "c", 40), (second, b"", 40), (first, "d", 41), (first, "e", 42)]
    for bench.partition, key, second_now in [*script, (first, "f", 43)]:
        bench.feed(1 if key else b"null", key=key and key.encode(), sent=NOW + 1000 * second_now)
        if key == "d" and second_now > 5:
            assert (list(first.series), list(second.series)) == (["c", "d"], ["a"])
    assert (list(first.series), second.registry_changes) == (["c", "d", "e"], {"t/a": None})
    assert bench.reasons.count("max_series") == 2


def test_backtest_makes_room_by_the_rows_times():
    rows = [sample(f"p{n // 5}", 60 * n, n) for n in range(30)]
    assert len(backtest(rows, "t", max_series=2)) == 2
    found = backtest(rows, "t", max_series=2, reclaim_after="2m")
    assert [len(records) for records in found.values()] == [5] * 6


def test_a_grid_without_an_aggregate_is_an_error():
    with pytest.raises(ValueError, match="every needs aggregate"):
        Rule(**WITHOUT_POD, every="5m")


def test_a_series_that_the_rules_no_longer_feed_is_not_loaded():
    before = Bench().feed(sample("a", 0, 1)), run(TOTAL, scrapes({"a": 1}, range(3)))
    for bench, rules in zip(before, ([TOTAL], [{**TOTAL, "every": "5m"}]), strict=True):
        (series,) = bench.partition.series.values()
        snapshot, after = bench.partition.snapshot(series), Bench(rules)
        assert after.registry.restore(after.partition, series.name, snapshot) is None


@pytest.mark.parametrize("together", [False, True], ids=["a record each", "in one record"])
def test_a_replay_knows_a_sample_that_came_after_its_member_was_replaced(together):
    takeover, straggler = sample("b", 460, 2), sample("a", 390, 3)
    middle = [[takeover, straggler]] if together else [takeover, straggler]
    payloads = [sample("a", 60, 1), *middle, sample("a", 450, 4)]
    # Only the joined series is ever snapshotted.
    assert_replay_agrees([(each, NOW, 0) for each in payloads], len(payloads), rules=[WITHOUT_POD])


def test_a_replay_knows_the_current_member_after_the_offsets_have_started_again():
    bench = Bench([WITHOUT_POD])
    bench.partition.position = 1000
    bench.feed(sample("a", 0, 1))
    series = bench.partition.series["load{job=api}"]
    bench.partition.position = series.known = 0
    bench.feed(sample("a", 60, 1))
    assert role_at(series.members, Turn("load{job=api,pod=a}", ZERO + 60_000, 0)) == "current"


EVENTS = st.lists(
    st.tuples(
        st.lists(
            st.tuples(
                st.sampled_from(["x", "y", "y", "z", "w"]),
                st.sampled_from("abc"),
                st.sampled_from([0, 10, 30, 60, 60, 400, -70]),
            ),
            min_size=1,
            max_size=8,
        ),
        st.lists(st.integers(0, 9), max_size=2),
    ),
    min_size=2,
    max_size=25,
)


@given(EVENTS, st.integers(1, 24), st.sampled_from([(99, 0), (4, 0), (99, 300)]))
@settings(max_examples=200)
def test_replay_of_a_repartition_topic_equals_an_undisturbed_run(records, crash, limits):
    """With joins, evictions and a full worker within one record, and snapshots at any moments."""
    rules = [{**TOTAL, "match": "t/x*", "transform": "diff"}, {**WITHOUT_POD, "match": "t/y*"}]

    def start():
        bench = Bench(rules, max_series=limits[0], ttl=limits[1], reclaim_after=100)
        bench.partition = Partition("repartition", source="t")
        return bench

    steady, state, log, second = start(), {}, [], 0
    partition, crash = steady.partition, min(crash, len(records) - 1)
    for offset, (samples, saved) in enumerate(records):
        entries = []
        for metric, pod, wait in samples:
            second += wait
            row = sample(pod, second, math.sin(second), metric)
            entries.append((Observation(**row), row["timestamp"], 0, 0))
        if offset == crash:
            stored, (begin, clock, sent) = dict(state), partition.replay_start()
        log.append(Message(offset=offset, value=encode(RepartitionRecord(entries))))
        steady.process(log[-1:])
        changes, partition.registry_changes = partition.registry_changes, {}
        held = list(partition.series.values())
        for series in (held[number % len(held)] for number in saved if held):
            changes[series.name] = partition.snapshot(series)
        state |= {name: each and encode_snapshot(each) for name, each in changes.items()}
        if offset == crash - 1:
            expected = learned(steady)

    successor = start()
    successor.partition.clock, successor.partition.sent = clock, sent
    for name, data in stored.items():
        if data:
            successor.registry.restore(successor.partition, name, decode_snapshot(data))
    assert learned(successor.process(log[begin:crash], admit_from=math.inf)) == expected


def learned(bench):
    def members(state):
        """Which of the earlier turns are kept depends on the snapshots."""
        return replace(state, turns=state.turns[-1:]) if isinstance(state, Succession) else state

    return {
        key: (
            series.bank.dump(series.slot),
            series.cursor.last_time,
            encode(members(series.members)),
        )
        for key, series in bench.partition.series.items()
    }
