"""A counter that falls has restarted, or has given stray readings and goes on from where it was."""

import itertools
import json
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from growcast.formats.counter_state import Doubt
from growcast.pipeline.counters import strays
from tests.pipeline.test_counters import auto, otlp, sums
from tests.pipeline.test_joins import TOTAL, WITHOUT_POD, run, sample
from tests.support.records import Bench, assert_replay_agrees, at
from tests.support.scene import START

RATE = [{"match": "*", "transform": "rate"}]
OLD = 10**6
STEPS = pytest.mark.parametrize("step", [1, 15, 60, 3600, 86400])


def feed(totals, step=60, **options):
    rows = (at(n * step / 60, total) for n, total in enumerate(totals))
    return Bench(RATE, **options).feed(*rows)


def increases(totals, step=60):
    return [round(rate * step, 6) for rate in feed(totals, step).column("value")]


def strayed(lows, first=OLD, pace=60):
    """Four true readings, the low ones in place of as many more, and three true ones."""
    totals = [first + pace * n for n in range(7 + len(lows))]
    totals[4:-3] = lows
    return totals


@STEPS
@pytest.mark.parametrize(
    "lows",
    [[0], [OLD // 2], [OLD // 2] * 5, [5000, 0, 700], [0, OLD // 2], [400_000, 400_060, 400_120]],
    ids=str,
)
def test_strays_leave_no_trace_in_the_rate(lows, step):
    bench = feed(strayed(lows), step)
    assert bench.column("value") == pytest.approx([60 / step] * 6)
    assert bench.skipped.count("doubtful_fall") == len(lows)


@STEPS
@pytest.mark.parametrize("lows", [[7], [0, 0], [0] * 10, [30, 90, 150], [950_000] * 3], ids=str)
def test_strays_that_were_taken_for_a_restart_give_no_spike_when_they_end(lows, step):
    found = increases(strayed(lows), step)
    assert (max(found), found[-3:]) == (60, [60] * 3)


def test_strays_may_last_most_of_an_hour():
    assert max(increases(strayed([0] * 200), 15)) == 60


@pytest.mark.parametrize(("first", "pace"), [(0, 60), (0, 0.001), (5000, 0), (0.5, 0)])
def test_a_young_or_idle_counter_may_stray_too(first, pace):
    assert set(increases(strayed([0], first, pace))) == {pace}


def test_a_stray_may_hide_a_burst_or_follow_a_restart():
    assert increases([OLD, OLD + 60, 0, OLD + 6060]) == [60, 3000]
    assert increases([OLD, OLD + 60, *range(60, 660, 60), 0, 720]) == [60] * 12


@STEPS
@pytest.mark.parametrize(
    ("before", "after"),
    [
        pytest.param(OLD, [0, 60, 60], id="read at 0"),
        pytest.param(OLD, [0, 0], id="and an outage"),
        pytest.param(OLD, [30, 50_000, 60], id="a burst later"),
        pytest.param(OLD, [50_000, 40_000], id="a lasting burst"),
        pytest.param(OLD, [50_000, *[60] * 5], id="a burst at once"),
        pytest.param(OLD, [0, 2 * OLD, 60], id="a burst past the old total"),
        pytest.param(120, [60, 60, 60], id="a quick counter"),
        pytest.param(120, [0, 130, 60], id="a quicker one"),
        pytest.param(600, [*[60] * 5, 310], id="a burst up to the old total"),
    ],
)
def test_a_restart_loses_no_record(before, after, step):
    totals = [before - 60, before, *itertools.accumulate(after)]
    bench = feed(totals, step)
    assert bench.column("value") == pytest.approx([each / step for each in [60, *after]])
    assert bench.column("timestamp") == [START + 1000 * step * n for n in range(1, len(totals))]


def test_a_rare_event_after_a_restart_is_counted():
    assert increases([1, 1, 0, 0, 1]) == [0, 0, 0, 1]


def test_restarts_of_noisy_counters_give_the_rates_that_they_would_without_any_doubt(monkeypatch):
    noise, totals = random.Random(0), []
    for _ in range(200):
        counts = (noise.randint(30, 90) for _ in range(noise.randint(1, 30)))
        totals += itertools.accumulate(counts, initial=noise.choice([0, 20]))
    found = increases(totals)
    monkeypatch.setattr(strays, "judge", lambda *given: strays.Judgement(Doubt(), given[-1:]))
    assert found == increases(totals)


def test_a_series_ends_at_its_last_expert_even_among_samples_that_waited():
    totals = [OLD, OLD + 60, *range(50_000, 51_200, 60)]
    for most in range(2, 8):
        options = {"preset": "paper", "max_experts": most, "epoch": 1, "alpha": 0.1, "eta": 1}
        steady = feed(range(0, 60 * len(totals), 60), **options)
        assert "max_experts" in steady.reasons
        assert feed(totals, **options).column("step") == steady.column("step")


@pytest.mark.parametrize("lows", [[0], [OLD // 2] * 2], ids=str)
@pytest.mark.parametrize("lead", [None, 0.01], ids=["one start", "a new start at each point"])
def test_strays_with_start_times(lows, lead):
    ends = range(60, 6000, 60)
    points = [(e - lead if lead else 0, e, t) for e, t in zip(ends, strayed(lows), strict=False)]
    assert sums(2, *points) == [1] * 6


def test_start_times_overrule_a_return_to_the_old_total_unless_they_return_too():
    before = (0, 10, 9990), (0, 20, 10_000), (25, 30, 0)
    assert sums(2, *before) == [1, 0]
    assert sums(2, *before, (25, 40, 10_020)) == [1, 0, 1002]
    assert sums(2, *before, (0, 40, 10_020)) == [1, 0, 1]


@pytest.mark.parametrize("lows", [[0], [0, 0, 0], [OLD // 2]], ids=str)
def test_a_histograms_mean_is_not_that_of_its_whole_life(lows):
    points = [
        (0, 60 * n, {"count": count, "sum": 9 * count if count < OLD else 7 * OLD + 2 * count})
        for n, count in enumerate(strayed(lows), 1)
    ]
    found = otlp("histogram", 2, *points).values_by_series()
    assert (found["t/m:mean"], max(found["t/m:rate"])) == ([2] * 6, 1)


@pytest.mark.parametrize("halves", [("sum",), ("count",), ("sum", "count")])
def test_either_half_of_a_histogram_may_stray(halves):
    rows = [
        at(n, 0 if n == 4 and half in halves else total, key=f"w_{half}")
        for n in range(8)
        for half, total in (("sum", 9 * OLD + 120 * n), ("count", OLD + 60 * n))
    ]
    found = Bench(counters="auto").feed(*rows).values_by_series()
    expected = {"t/w_sum": {2}, "t/w_count": {1}, "t/w:mean": {2}}
    assert {name: set(values) for name, values in found.items()} == expected


def test_a_counter_by_name_stays_one():
    assert auto("jobs_total", strayed([0])).column("value") == [1] * 6


@pytest.mark.parametrize("lows", [[0], [0, 0], [OLD // 2] * 2], ids=str)
def test_a_members_strays_give_the_sum_no_spike(lows):
    totals = {"a": strayed(lows), "b": range(0, 600, 60)}
    samples = [sample(pod, 60 * n, t) for pod in totals for n, t in enumerate(totals[pod])]
    bench = run({**TOTAL, "transform": "rate"}, samples)
    assert (max(bench.column("value")), bench.reasons) == (2, [])


def test_a_successor_does_not_inherit_a_doubt():
    totals = [("a", OLD), ("a", OLD + 60), ("a", 0), ("b", OLD + 900), ("b", OLD + 960)]
    samples = [sample(pod, 60 * n, total) for n, (pod, total) in enumerate(totals)]
    assert run({**WITHOUT_POD, "transform": "rate"}, samples).column("value") == [1, 1]


SHARES = st.sampled_from([1, 1, 1, 0, 0.5, 0.95, 1e-5])


@given(
    st.lists(st.tuples(SHARES, st.integers(0, 5)), min_size=3, max_size=25),
    st.integers(1, 24),
)
@settings(max_examples=100)
def test_a_replay_agrees_in_the_midst_of_a_doubt(steps, crash):
    log = []
    for n, (share, saved) in enumerate(steps):
        total = share * (OLD + 60 * n)
        rows = [at(n, total, key=key) for key in ("x", "w_sum", "w_count", "load{pod=a}")]
        log.append((json.dumps(rows).encode(), START + 60_000 * n, saved))
    rules = [{**TOTAL, "transform": "rate"}, {"match": "t/x", "transform": "rate"}]
    assert_replay_agrees(log, crash, rules=rules, counters="auto")
