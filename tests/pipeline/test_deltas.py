"""Points that each cover one interval, and the intervals for which a source exports none."""

import json
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from growcast.formats.payloads.decoder import make_decoder
from growcast.formats.payloads.options import PayloadOptions
from growcast.pipeline.joins.joiner import make_joiner
from growcast.pipeline.learner import Learner
from growcast.pipeline.registry import Registry
from growcast.pipeline.rules import ModelOptions, Rule, Rules
from growcast.pipeline.table import TableRun
from tests.support.incidents import DAY, HOUR, MINUTE, Watch
from tests.support.otlp import cumulative, delta, delta_histogram, export, gauge, summary
from tests.support.records import NOW, Bench, assert_replay_agrees
from tests.support.scene import START

ERRORS = "t/errors{}{host=a}"
SUMMED = [{"match": "t/errors*", "aggregate": "sum"}]
ONE_NAME = [{"match": "t/errors*", "drop_labels": ["host"]}]


def exported(end, count, step=MINUTE, host="a", start=None):
    """A gauge that goes on, and errors that are left out when there are none."""
    start = end - step if start is None else start
    errors = [delta("errors", start, end, count), delta_histogram("wait", start, end, count, count)]
    return export([gauge("up", end, 1), *(errors if count else [])], host=host)


def minutes(counts, step=MINUTE, **more):
    """None stands for an export that never came."""
    listed = enumerate(counts, 1)
    return [exported(START + n * step, c, step, **more) for n, c in listed if c is not None]


def points(bench, name):
    return [((r.timestamp - START) / MINUTE, r.value) for r in bench.records if r.series == name]


def live(watch, counts, **more):
    for count in counts:
        watch.wait(MINUTE)
        watch.send_payloads([exported(watch.now, count, **more)])


def test_an_interval_with_no_point_is_zero_and_has_no_mean():
    bench = Bench().feed(*minutes([60, 0, 0, 120, 0, 0]))
    expected = [(1, 1), (2, 0), (3, 0), (4, 2), (5, 0)]
    assert points(bench, ERRORS) == points(bench, "t/wait:rate{}{host=a}") == expected
    assert points(bench, "t/wait:mean{}{host=a}") == [(1, 1), (4, 1)]
    assert not bench.letters


def test_exports_that_never_came_are_no_zeros_whatever_other_sources_do():
    own, other = minutes([60, 0, *[None] * 5, 0, 60]), minutes([60] * 9, host="b")
    bench = Bench().feed(*own[:2], *other, *own[2:])
    assert points(bench, ERRORS) == [(1, 1), (2, 0), (8, 0), (9, 1)]


@pytest.mark.parametrize("start", [2 * MINUTE, 4 * MINUTE, 4.9 * MINUTE, 5 * MINUTE])
def test_the_rate_after_a_gap_is_of_one_interval_wherever_the_point_says_it_starts(start):
    last = exported(START + 5 * MINUTE, 120, start=START + start)
    assert points(Bench().feed(*minutes([60, 60, 0, 0]), last), ERRORS)[-2:] == [(4, 0), (5, 2)]


def test_quicker_series_of_the_source_make_no_more_zeros():
    log = minutes([60, 60])
    log += [export([gauge("up", START + 10_000 * n, 1)], host="a") for n in range(13, 31)]
    assert points(Bench().feed(*log), ERRORS) == [(1, 1), (2, 1), (3, 0), (4, 0)]


def test_a_sum_that_is_not_monotonic_has_zeros_too():
    ends = [START + n * MINUTE for n in range(1, 5)]
    log = [export([gauge("up", end, 1)]) for end in ends]
    log[0] = export([delta("change", START, ends[0], -7, monotonic=False)])
    assert points(Bench().feed(*log), "t/change") == [(1, -7), (2, 0), (3, 0)]


@pytest.mark.parametrize("rules", [[], SUMMED, ONE_NAME, [{"match": "*", "silence_after": "90s"}]])
def test_the_end_of_errors_is_no_silence_but_the_end_of_their_source_is(rules):
    watch = Watch(rules=rules)
    live(watch, [60] * 20 + [0] * 15)
    watch.restart(rules=rules)
    live(watch, [0] * 15)
    assert watch.told() == []
    watch.wait(10 * MINUTE)
    assert [state for _, state in watch.told()] == ["open"] * 4
    live(watch, [0] * 4)
    assert [state for _, state in watch.told()[4:]] == ["recovered"] * 4


def test_a_burst_of_errors_recovers_when_they_end():
    watch, dice = Watch(), random.Random(0)
    counts = [dice.choice([0, 0, 1, 2]) for _ in range(400)]
    watch.send_payloads([exported(watch.now - n * MINUTE, counts[n]) for n in range(399, -1, -1)])
    live(watch, [900] * 4 + [0] * 30)
    told = [state for name, state in watch.told("high") if name.startswith("errors")]
    assert told == ["open", "recovered"]


def test_zeros_end_for_a_series_that_is_gone_and_it_is_not_silent():
    watch, step = Watch(), 6 * HOUR
    for count in [60] * 15 + [0] * 50:
        watch.wait(step)
        watch.send_payloads([exported(watch.now, count, step)])
    assert watch.partition.series["errors{}{host=a}"].cursor.steps == 15 + 8 * DAY // step
    assert not any(source.due for source in watch.partition.awaited.sources.values())
    assert watch.told() == []
    for count in (60, 0, 0):
        watch.wait(step)
        watch.send_payloads([exported(watch.now, count, step)])
    assert watch.partition.series["errors{}{host=a}"].cursor.steps == 17 + 8 * DAY // step


def test_zeros_do_not_keep_a_series_from_its_time_to_live():
    watch = Watch(series_ttl="10m")
    live(watch, [60] * 3 + [0] * 15)
    assert list(watch.partition.series) == ["up{}{host=a}"]


def test_nor_does_a_restart():
    watch = Watch(series_ttl="10m")
    live(watch, [60] * 3 + [0] * 8)
    watch.restart(series_ttl="10m")
    live(watch, [0] * 7)
    assert list(watch.partition.series) == ["up{}{host=a}"]


def test_an_aggregate_lets_go_of_members_that_are_gone():
    ends = [START + n * MINUTE for n in range(1, 400)]
    log = [export([delta("errors", end - MINUTE, end, 60, user=str(end))]) for end in ends]
    bench = Bench(SUMMED).feed(*log)
    assert len(bench.partition.series["errors:sum_1m"].members.members) < 130
    assert set(bench.column("value")) == {1}


RULES = st.sampled_from([[], SUMMED, ONE_NAME, [{"match": "t/up*", "action": "drop"}]])
EXPORTS = st.lists(
    st.tuples(st.sampled_from("aab"), st.sampled_from([0, 0, 0, 7]), st.integers(0, 9)),
    min_size=2,
    max_size=40,
)


@given(EXPORTS, RULES, st.integers(1, 39))
@settings(max_examples=100)
def test_a_replay_makes_the_same_zeros(exports, rules, crash):
    log = [
        (exported(START + n * MINUTE, count, host=host), NOW + n * MINUTE, saved)
        for n, (host, count, saved) in enumerate(exports)
    ]
    assert_replay_agrees(log, crash, rules=rules)


@pytest.mark.parametrize("rules", [[], SUMMED, ONE_NAME])
def test_a_backtest_makes_the_same_zeros(rules):
    log, decode = minutes([60, 60, 0, 0, 0, 30, 0, 0, 0, 0]), make_decoder(PayloadOptions())
    plans = Rules(ModelOptions(), [Rule(**rule | {"match": "errors*"}) for rule in rules])
    learner = Learner(Registry(plans.plan, 100), 86400)
    rows = [(1, item) for each in log for item in decode(json.dumps(each).encode())]
    found = {}
    for batch in TableRun(learner, NOW, make_joiner(plans, learner)).process(rows):
        for record in batch.records():
            found.setdefault(f"t/{record.series}", []).append(record.value)
    assert found == Bench(rules).feed(*log).values_by_series()
    assert all(0 in values for name, values in found.items() if "errors" in name)


@pytest.mark.parametrize("pause", [0, 3])
def test_a_summary_that_starts_anew_is_counted_anew(pause):
    counts = [1200, 1260, 1140, 1200, 60, 1200, 1320]
    ends = [START + n * MINUTE for n in range(1, 8)]
    log = [
        export([summary("t", end - MINUTE + pause, end, count, count / 2)])
        for end, count in zip(ends, counts, strict=True)
    ]
    found = Bench().feed(*log).values_by_series()
    assert found["t/t:rate"] == pytest.approx([count / 60 for count in counts[1:]], rel=1e-3)
    assert found["t/t:mean"] == [0.5] * 6


def test_a_summary_that_starts_anew_has_zeros_too():
    log = []
    for n, count in enumerate([60, 120, 0, 0, 180], 1):
        end = START + n * MINUTE
        timer = [summary("t", end - MINUTE, end, count, count)] if count else []
        log.append(export([gauge("up", end, 1), *timer]))
    assert points(Bench().feed(*log), "t/t:rate") == [(2, 2), (3, 0), (4, 0), (5, 3)]


@pytest.mark.parametrize("first", [0, 0.3, 4000])
def test_counts_that_span_only_their_events_are_rates_since_the_last_point(first):
    spans = [first, 0.2, 0, 7000, 7000, 3, 0]
    ends = [START + n * MINUTE for n in range(7)]
    log = [export([delta("logs", e - s, e, 3)]) for e, s in zip(ends, spans, strict=True)]
    bench = Bench().feed(*log)
    assert [value for time, value in points(bench, "t/logs") if time] == [0.05] * 6
    assert not bench.letters


def test_counts_whose_first_events_keep_to_the_clock_are_rates_between_those():
    spans = [0, 0.2, 0, 7000, 2, 9000, 0]
    starts = [START + n * MINUTE for n in range(7)]
    log = [export([delta("logs", at, at + s, 3)]) for at, s in zip(starts, spans, strict=True)]
    assert Bench().feed(*log).column("value") == [0.05] * 6


def test_a_gap_does_not_mislead_the_choice_between_first_and_last_events():
    ends = [START + n * MINUTE for n in (*range(6), *range(62, 80))]
    log = [export([delta("logs", end - n % 2 * 30_000, end, 3)]) for n, end in enumerate(ends)]
    records = Bench().feed(*log).records
    assert {each.value for each in records if each.timestamp > ends[6]} == {0.05}


def test_a_series_that_goes_on_with_other_points_is_not_evicted():
    bench = Bench(ttl=300).feed(export([delta("level", START - MINUTE, START, 1, monotonic=False)]))
    for n in range(1, 20):
        bench.feed(export([gauge("level", START + n * MINUTE, 1)]), sent=NOW + n * MINUTE)
    assert bench.column("step") == list(range(1, 21))


@pytest.mark.parametrize("rules", [[], SUMMED])
@pytest.mark.parametrize("quiet", [2, 6])
def test_zeros_do_not_lock_out_a_delta_that_comes_later_than_the_rest_of_its_source(rules, quiet):
    bench = Bench(rules)
    for n in range(1, 30):
        end = START + n * MINUTE
        bench.feed(export([gauge("up", end + 3 * MINUTE, 1)], host="a"))
        if n != quiet:
            bench.feed(export([delta("errors", end - MINUTE, end, 60)], host="a"))
    (values,) = (found for name, found in bench.values_by_series().items() if "errors" in name)
    assert values[-20:] == [1] * 20
    assert len(bench.letters) == (3 if quiet == 2 else 0)  # The first time, the delay is not known.


@pytest.mark.parametrize("wrong", [1, 5])
def test_a_quiet_delta_goes_on_once_its_sources_clock_is_put_right(wrong):
    watch = Watch()
    live(watch, [60] * 20 + [0] * 3)
    for n in range(40):
        watch.wait(MINUTE)
        time = watch.now + 12 * HOUR * (n < wrong)
        watch.send_payloads([exported(time, 0)], refused=["late"])
    assert watch.partition.series["errors{}{host=a}"].cursor.value_time == watch.now - MINUTE
    assert watch.paging() == set()


def test_sources_that_export_once_are_forgotten():
    bench = Bench(ttl=300)
    for end in range(START, START + 300 * MINUTE, MINUTE):
        bench.feed(export([delta("errors", end - MINUTE, end, 1)], job=str(end)), sent=end)
    assert len(bench.partition.awaited.sources) < 20


def sums_with_new_starts(totals):
    ends = [START + n * MINUTE for n in range(len(totals))]
    log = [export([cumulative("c", e - MINUTE, e, t)]) for e, t in zip(ends, totals, strict=True)]
    return Bench().feed(*log).column("value")


def test_a_total_that_counts_on_under_new_start_times_stays_a_total_through_a_restart():
    totals = [*range(60_000, 63_000, 600), *range(600, 3600, 600)]
    assert sums_with_new_starts(totals) == [10] * 9


def test_a_sum_is_counted_anew_once_it_has_fallen_part_of_the_way():
    assert sums_with_new_starts([660, 600, 600, 60, 1200, 1800]) == [10, 10, 1, 20, 30]


def test_counts_that_come_at_random_have_no_wild_rates():
    dice, end, log = random.Random(0), START, []
    for _ in range(1000):
        end += 1 + round(dice.expovariate(1 / MINUTE))
        log.append(export([delta("logs", end, end, 60)]))
    assert max(Bench().feed(*log).column("value")[10:]) < 25
