import itertools
import json
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from growcast.pipeline.counters.names import judge
from growcast.pipeline.counters.recognition import RISES
from tests.formats.payloads.test_otlp import request
from tests.support.records import Bench, assert_replay_agrees, at
from tests.support.scene import START


def auto(key, values, minutes=None, **options):
    rows = [at(m, v, key=key) for m, v in zip(minutes or itertools.count(), values, strict=False)]
    return Bench(counters="auto", **options).feed(*rows)


def rising(count, step=60):
    return [1000 + step * n for n in range(count)]


@pytest.mark.parametrize(
    ("verdict", "names"),
    [
        (
            "counter",
            "jobs_total{a=b} queue_pushes_total prometheus.gc_seconds_total app.requests_total "
            "wait_bucket{a=b,le=1} node_netstat_Udp_NoPorts node_vmstat_pswpin net.bytes_recv "
            "diskio.io_time cpu.time_user snmp.ifHCInOctets system.network.in.bytes go_gc.counter",
        ),
        (
            "not",
            "mem.swap_total mem.total disk.inodes_total mem_swap_total node_memory_HugePages_Total "
            "node_netstat_Tcp_CurrEstab node_vmstat_nr_dirty net.tcp_currestab "
            "queue.messages_total job:jobs_total:rate5m "
            "wait_bucket cpu.usage_user up_total.gauge thread_count",
        ),
    ],
)
def test_names(verdict, names):
    assert [
        name for name in names.split() if (judge(name) == "counter") != (verdict == "counter")
    ] == []


def test_a_named_counter_is_a_rate_from_its_second_sample():
    assert auto("jobs_total", [5, 5, 65, 30, 90]).column("value") == [0, 1, 0.5, 1]


@pytest.mark.parametrize("key", ["disk.used", "backlog_messages", "web-1", "thread_count", "x_sum"])
def test_a_gauge_that_only_rises_is_left_alone(key):
    assert auto(key, rising(4 * RISES)).column("value") == rising(4 * RISES)


def test_a_count_a_minute_is_left_alone():
    noise = random.Random(0)
    values = [round(100 + n + noise.gauss(0, 5)) for n in range(400)]
    assert auto("app.requests", values).column("value") == values


def test_behaviour_confirms_a_likely_name_and_the_model_starts_anew():
    bench = auto("app.requests", rising(RISES + 3))
    assert bench.column("value") == [*rising(RISES), 1, 1, 1]
    assert bench.column("step")[-4:] == [RISES, 1, 2, 3]


def test_behaviour_overrules_a_name():
    assert auto("sessions_total", [40, 46, 38, 41, 39]).column("value") == [0.1, 38, 41, 39]


def test_a_declared_gauge_and_a_rule_overrule_everything():
    gauge = {"kind": "absolute", "name": "jobs_total", "gauge": {"value": 7}}
    assert Bench(counters="auto").feed(gauge, gauge).column("value") == [7, 7]
    rules = [{"match": "*", "transform": "none"}]
    assert auto("jobs_total", [1, 2], rules=rules).column("value") == [1, 2]


@pytest.mark.parametrize(("key", "count"), [("jobs_total", 1), ("web-1", RISES + 1)])
def test_without_auto_a_counter_is_pointed_out_once(key, count, caplog):
    values = rising(count)
    rows = [at(n, v, key=f"{key}{{a={a}}}") for n, v in enumerate(values) for a in "12"]
    assert Bench().feed(*rows).column("value")[::2] == values
    (message,) = caplog.messages
    assert f"t/{key}" in message
    assert 'counters = "auto"' in message


@pytest.mark.parametrize("skew", [4, 2, -1.5], ids=["lower", "higher", "behind"])
def test_two_replicas_give_one_true_rate(skew):
    """The second is stamped 3 s after the first, by a clock that is `skew` ahead."""
    seconds = [15 * scrape + later for scrape in range(20) for later in (0, 3)]
    totals = [10**6 + 10 * (second - skew * (n % 2)) for n, second in enumerate(seconds)]
    rates = auto("jobs_total", totals, [second / 60 for second in seconds]).column("value")
    assert rates[-18:] == pytest.approx([10] * 18)
    assert max(rates) < 20


def test_missed_scrapes_and_a_counter_that_is_set_back():
    minutes = [0, 1, 3, 4, 5, 6, 8, 9]
    assert auto("jobs_total", [60 * m for m in minutes], minutes).column("value") == [1] * 7
    rules = [{"match": "*", "transform": "rate"}]
    values = [9000, 9060, 8800, 8860, 8920]
    assert auto("x", values, rules=rules).column("value") == [1, 1]


def otlp(kind, temporality, *points):
    def nanos(second):
        return (START + round(1000 * second)) * 10**6

    listed = [
        {"startTimeUnixNano": nanos(start), "timeUnixNano": nanos(end), **numbers}
        for start, end, numbers in points
    ]
    return Bench().feed(request(kind, listed, isMonotonic=True, aggregationTemporality=temporality))


def sums(temporality, *points):
    listed = [(start, end, {"asInt": value}) for start, end, value in points]
    return otlp("sum", temporality, *listed).column("value")


@pytest.mark.parametrize(("total", "rate"), [(400, 50), (16, 2)])
def test_a_new_start_time_is_a_restart(total, rate):
    assert sums(2, (0, 10, 10), (0, 20, 20), (22, 30, total), (22, 40, total + 10)) == [1, rate, 1]


def test_start_times_that_mean_nothing_are_ignored():
    assert sums(2, *[(end - 0.01, end, 500 + end) for end in (10, 20, 30)]) == [1, 1]
    assert sums(2, (10, 10, 50), (10, 20, 60), (30, 30, 7), (30, 40, 17)) == [1, 1]


def test_an_early_flush_is_joined_to_the_next_interval():
    ends, totals = [10, 20, 30, 30.01, 40], [10, 20, 30, 31, 40]
    assert sums(2, *zip([0] * 5, ends, totals, strict=True)) == [1, 1, 1]
    assert sums(1, *zip([0, *ends], ends, [10, 10, 10, 1, 9], strict=False)) == [1, 1, 1, 1]


def test_a_shorter_interval_becomes_the_usual_one():
    ends = [60, 120, *range(121, 200)]
    points = [(start, end, end - start) for start, end in itertools.pairwise([0, *ends])]
    rates = sums(1, *points)
    assert set(rates) == {1}
    assert len(rates) > 30


def test_a_cumulative_histogram_through_a_lull_and_a_restart():
    points = [(0, 10, 5, 5), (0, 20, 15, 25), (0, 30, 15, 25), (32, 40, 16, 8)]
    bench = otlp("histogram", 2, *[(s, e, {"count": n, "sum": x}) for s, e, n, x in points])
    assert bench.values_by_series() == {"t/m:rate": [1, 0, 2], "t/m:mean": [2, 0.5]}


HALVES = {"sum": [10, 40, 160, 5], "count": [60, 120, 180, 10]}


@pytest.mark.parametrize("order", ["scscscsc", "cscscscs", "sccssccs", "csccsscs"])
@pytest.mark.parametrize("dropped", [[], [{"match": "*_sum{*", "action": "drop"}]])
def test_a_sum_and_a_count_give_a_mean_in_any_order(order, dropped):
    samples = {
        half[0]: iter([at(n, value, key=f"w_{half}{{a=b}}") for n, value in enumerate(values)])
        for half, values in HALVES.items()
    }
    found = Bench(dropped, counters="auto").feed(*(next(samples[h]) for h in order))
    assert found.values_by_series()["t/w:mean{a=b}"] == [0.5, 2, 0.5]
    assert found.values_by_series()["t/w_count{a=b}"] == [1, 1, 10 / 60]


SAMPLES = st.tuples(
    st.sampled_from(["w_sum", "w_count", "jobs_total", "named"]),
    st.sampled_from([0, 0, 1, 1, 500, -500]),
    st.sampled_from([1, 1, 5, -3]),
)
RECORDS = st.tuples(
    st.lists(SAMPLES, min_size=1, max_size=3), st.sampled_from([0, 0, 0, 3]), st.integers(0, 9)
)


@given(st.lists(RECORDS, min_size=2, max_size=25), st.integers(1, 24))
@settings(max_examples=150)
def test_a_replay_agrees_on_counters_means_identities_and_clocks(records, crash):
    log, minute, total = [], 0, 100
    for samples, days_ahead, saved in records:
        rows = []
        for key, step, increase in samples:
            minute, total = minute + step, total + increase
            naming = {"name": str(increase)} if key == "named" else {"key": key}
            rows.append(at(minute + 1440 * days_ahead, total, **naming))
        sent = START + 60_000 * (len(log) + 1440 * days_ahead)
        log.append((json.dumps(rows).encode(), sent, saved))
    assert_replay_agrees(log, crash, counters="auto")


@pytest.mark.parametrize(
    ("names", "labels"),
    [
        (["gc.pause.time_seconds_total", "link.io_bytes_total"], {}),
        (["rpc.call.duration_seconds_sum", "rpc.call.duration_seconds_count"], {}),
        (
            ["queue.size_total", "batch.rows_sum", "batch.rows_count", "host.swap_total"],
            {"job": "a"},
        ),
    ],
)
def test_prometheus_names_with_dots_are_as_their_twins(names, labels):
    def values(spelt):
        samples = [
            at(n, str(500 + 7.5 * n), name=name, labels=labels) for n in range(5) for name in spelt
        ]
        found = Bench(counters="auto").feed(*samples).values_by_series()
        return {name.replace(".", "_"): each for name, each in found.items()}

    assert values(names) == values([name.replace(".", "_") for name in names])
    assert [0.125] * 4 in values(names).values()
