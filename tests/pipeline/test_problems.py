"""The rules that make problems of notes."""

import json
import random
from collections import Counter
from pathlib import Path

import msgspec
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from growcast.formats.problem import Note, decode_note, encode_problem
from growcast.formats.snapshot import decode_kept
from growcast.model.default.time.calendar import DAY, HOUR, MINUTE, WEEK
from growcast.pipeline.problems.backtest import events_of
from growcast.pipeline.problems.budget import history_of, note_peak
from growcast.pipeline.problems.paging import Paging, ProblemOptions
from growcast.pipeline.problems.problems import Problems
from growcast.pipeline.problems.state import State, encode_state
from growcast.pipeline.scores.pages import pages_in

T = 1_750_000_020_000
METRICS = ("cpu", "errors", "latency")


def flag(series, minute=0, score=6.0, **fields):
    time = T + round(minute * MINUTE)
    given = {"kind": "high", "value": 130.0, "worst": 130.0, "usual": 100.0, "since": time}
    given |= {"step": MINUTE, "age": WEEK, "lifetime": HOUR, "state": "flagged"} | fields
    return Note(series=series, time=time, entity=Paging().entity_of(series), score=score, **given)


def going_on(note, minutes):
    return [replace(note, state="ongoing", time=note.time + n * MINUTE) for n in range(1, minutes)]


def end(note, minute):
    return Note(series=note.series, state="resolved", time=T + minute * MINUTE, kind=note.kind)


def outage(labels, minute=0, **fields):
    return [flag(f"{metric}{{{labels}}}", minute, **fields) for metric in METRICS]


def silence(series, minute=0, **fields):
    numbers = {"value": None, "worst": None, "usual": None, "since": T + minute * MINUTE}
    return flag(series, minute + 4, 0.0, kind="silent", **numbers, **fields)


def arrival(series, minute):
    return Note(series=series, state="new", time=T + minute * MINUTE)


def events(notes, **options):
    return list(events_of(notes, ProblemOptions(**options)))


def pages(notes, **options):
    return [page.sent for page in pages_in(events(notes, **options)).pages]


def story(notes):
    return [(event.state, event.severity, event.incident_count) for event in events(notes)]


def test_a_problem_opens_changes_and_resolves_under_one_id():
    first, *rest = (flag(f"{m}{{host=a,zone=x}}", at) for at, m in enumerate(METRICS))
    notes = [first, *rest, end(first, 20), *(end(note, 25) for note in rest)]
    assert story(notes) == [
        ("open", "warning", 1),
        ("changed", "warning", 2),
        ("changed", "critical", 3),
        ("resolved", "critical", 3),
    ]
    *_, page, last = told = events(notes)
    assert {(event.id, event.since) for event in told} == {(page.id, T)}
    assert (page.timestamp, last.timestamp) == (T + 2 * MINUTE, T + 25 * MINUTE)
    assert (page.entities, page.labels) == ([{"host": "a"}], {"host": "a", "zone": "x"})
    assert page.summary == (
        "Trouble in a since 2025-06-15 15:07 UTC: cpu{host=a,zone=x} is high "
        "(now 130, at worst 130, usually 100), with 2 more incidents."
    )


def test_a_metric_counts_once_however_many_series_have_it():
    notes = [flag(f"{m}{{core={n},host=a}}") for m in METRICS[:2] for n in range(64)]
    assert story(notes) == [("open", "warning", 128)]


def test_metrics_that_are_disturbed_bear_out_an_incident_but_are_nothing_alone():
    stirs = [flag(f"{m}{{host=a}}", state="disturbed", kind="", disturbance=3.0) for m in METRICS]
    assert events(stirs) == []
    assert len(pages([*stirs, flag("queue{host=a}", 1, 1.1)])) == 1
    assert pages([*stirs, flag("queue{host=a}", 5, 1.1)]) == []
    assert pages([*stirs, flag("queue{host=b}", 1, 1.1)]) == []


@pytest.mark.parametrize(
    "little", [{"age": 50 * MINUTE, "score": 1e4}, {"score": 1e6}, {"score": 1.2}]
)
def test_series_that_are_young_or_were_constant_or_are_barely_off_only_warn(little):
    assert story(outage("host=a", **little)) == [("open", "warning", 3)]


@pytest.mark.parametrize(
    ("series", "fields", "paged"),
    [
        ("orders{service=a}", {"kind": "low", "value": 0.0, "score": 1.3}, True),
        ("latency{service=a}", {"value": 300.0}, True),
        ("memory{service=a}", {}, False),
        ("memory", {}, True),
        ("memory", {"score": 1.3}, False),
        ("setting", {"score": 1e6}, False),
    ],
)
def test_one_series_pages_when_it_is_far_off_for_ten_minutes(series, fields, paged):
    note = flag(series, **fields)
    assert pages([note, *going_on(note, 9)]) == []
    assert [page.timestamp for page in pages([note, *going_on(note, 60)])] == [
        T + 9 * MINUTE
    ] * paged


def test_entities_that_begin_together_are_one_page_that_names_them():
    (page,) = pages([note for name in "abc" for note in outage(f"service={name}")])
    assert page.entities == [{"service": name} for name in "abc"]
    assert page.summary.startswith("Trouble in a, b and c since")


def test_an_entity_that_follows_within_minutes_joins_the_page_and_a_later_one_does_not():
    early = flag("cpu{service=b}", 4)
    notes = [*outage("service=a"), early, *outage("service=b", 6)[1:], *outage("service=c", 40)]
    first, second = pages_in(events(notes)).pages
    assert first.last.entities == [{"service": "a"}, {"service": "b"}]
    assert second.sent.entities == [{"service": "c"}]
    (merged,) = (event for event in events(notes) if event.state == "resolved")
    assert (merged.severity, merged.merged_into) == ("warning", first.sent.id)


def test_a_page_does_not_wait_for_slight_trouble_elsewhere():
    notes, slight = outage("service=a"), flag("disk{service=b}", score=1.1)
    told = events([*notes, slight, *going_on(slight, 30), *(end(note, 20) for note in notes)])
    assert [(event.state, event.severity, event.entities[0]["service"]) for event in told] == [
        ("open", "critical", "a"),
        ("resolved", "critical", "a"),
        ("open", "warning", "b"),
    ]


def test_a_lingering_incident_does_not_swallow_its_entitys_next_outage():
    first = outage("host=a")
    notes = [*first, *going_on(first[0], 200), *(end(note, 10) for note in first[1:])]
    notes += [flag(f"{metric}{{host=a}}", 120) for metric in ("errors", "latency", "queue")]
    assert [page.timestamp for page in pages(notes)] == [T, T + 120 * MINUTE]


def test_teams_share_no_problem():
    notes = [*outage("service=a,team=x"), *outage("service=a,team=y")]
    assert [page.labels["team"] for page in pages(notes)] == ["x", "y"]
    assert len(pages(notes, team_labels=())) == 1


def test_a_rule_can_make_any_incident_a_page():
    (page,) = pages([*outage("host=a", score=1.5), flag("pay{host=b}", score=1.01, always=True)])
    assert page.incidents[0].series == "pay{host=b}"


def test_the_first_incident_is_the_furthest_off_for_its_range_and_metrics_take_turns():
    notes = [flag(f"cpu{{core={n},host=a}}", score=50.0, span=300.0) for n in range(20)]
    notes += [flag("errors{host=a}", span=20.0), flag("latency{host=a}", span=1000.0)]
    (page,) = pages(notes)
    assert [each.series[:3] for each in page.incidents] == ["err", "cpu", "lat", *["cpu"] * 7]


def test_an_incident_that_is_over_is_not_the_first_while_another_is_open():
    blip, lasting = flag("cpu{host=a}", score=50.0), flag("errors{host=a}")
    (page,) = pages([blip, lasting, end(blip, 1), flag("latency{host=a}", 2, score=5.0)])
    assert [each.series[:3] for each in page.incidents] == ["err", "lat", "cpu"]


def test_an_incident_that_counts_for_nothing_is_not_borne_out_and_does_not_lead():
    stirs = [flag(f"{m}{{host=a}}", state="disturbed", kind="", disturbance=3.0) for m in METRICS]
    young, real = flag("queue{host=a}", age=10 * MINUTE), outage("host=a")
    assert pages([*stirs, young]) == []
    last = events([young, *real, *(end(note, 12) for note in real)])[-1]
    assert (last.state, last.incidents[-1].series) == ("resolved", young.series)


def test_trouble_of_a_series_first_hour_does_not_page_as_the_series_ages():
    note = flag("queue{host=a}", value=500.0, worst=500.0, age=10 * MINUTE)
    later = [replace(each, age=note.age + each.time - T) for each in going_on(note, 300)]
    assert pages([note, *later]) == []


def test_the_latest_values_show_at_once_and_a_turn_for_the_worse_is_an_event():
    problems, note = Problems(ProblemOptions()), flag("cpu{host=a}")
    problems.add(note)
    problems.flush()
    for minute, value, told in ((1, 140.0, []), (2, 190.0, ["changed"])):
        later = {"value": value, "worst": value, "score": (value - 100) / 5}
        problems.add(replace(note, state="ongoing", time=T + minute * MINUTE, **later))
        assert [event.state for event in problems.flush()] == told
        assert problems.open()[0].event.incidents[0].value == value


def test_an_incident_that_is_no_longer_heard_of_is_over():
    problems = Problems(ProblemOptions())
    problems.add(flag("cpu{host=a}"))
    told = [[event.state for event in problems.flush(lapse)] for lapse in (0, HOUR - 1, 2)]
    assert told == [["open"], [], ["resolved"]]


@pytest.mark.parametrize("label", ["service=a,pod", "job=a,instance"])
@pytest.mark.parametrize("comes", [-10, 2])
def test_a_series_that_is_replaced_is_no_trouble_and_one_more_is(label, comes):
    old = [silence(f"cpu{{{label}=old{n}}}") for n in range(2)]
    new = arrival(f"cpu{{{label}=new}}", comes)
    assert events([new, old[0]]) == []
    assert [page.incident_count for page in pages([new, *old])] == [1]


def test_a_replacement_that_comes_late_ends_the_silence_and_a_sibling_is_none():
    stopped = silence("cpu{pod=old,service=a}", age=20 * MINUTE)
    new = "cpu{pod=new,service=a}"
    assert [state for state, *_ in story([stopped, arrival(new, 8)])] == ["open", "resolved"]
    assert len(pages([arrival(new, -20), stopped])) == 1
    assert len(pages([arrival("cpu{pod=new,service=b}", 1), stopped])) == 1


@pytest.mark.parametrize(
    ("metrics", "peers", "severity"),
    [(3, "metric", "warning"), (1, "entity", "warning"), (3, "entity", "critical")],
)
def test_a_silence_counts_by_what_else_still_sends(metrics, peers, severity):
    notes = [silence(f"{m}{{pod=1,service=a}}", peers=peers) for m in METRICS[:metrics]]
    assert story(notes) == [("open", severity, metrics)]


def stormy_weeks(team, weeks=6, seed=0):
    """Some eighty problems a week that would all page, of many sizes."""
    draw, notes = random.Random(seed), []
    for minute in range(0, weeks * WEEK // MINUTE, 125):
        some = outage(f"host=h{minute % 7},team={team}", minute, score=4 / draw.random())
        notes += [*some, *(end(note, minute + 12) for note in some)]
    return notes


@pytest.mark.parametrize("allowed", [3, 10, 30])
def test_the_budget_keeps_each_team_near_its_pages_and_a_great_problem_still_pages(allowed):
    great = outage("host=new,team=x", 40 * DAY // MINUTE + 60, score=1e5)
    quiet = outage("host=new,team=y", 40 * DAY // MINUTE + 60, score=4.0)
    sent = pages([*stormy_weeks("x"), *great, *quiet], pages_per_week=allowed)
    settled = [page for page in sent if page.since > T + 2 * WEEK]
    assert 0.6 * allowed <= len(settled) / 4 <= 1.4 * allowed + 1
    assert {page.labels["team"] for page in sent if page.entities == [{"host": "new"}]} == {*"xy"}


def test_stored_problems_go_on_with_their_budget():
    """They were stored in a stormy week, with a warning open."""
    stored = Path(__file__).parents[1] / "fixtures/v3/keeper.problems"
    problems = Problems(ProblemOptions(), decode_kept(stored.read_bytes()).problems)
    ends = [end(note, 10_012) for note in outage("host=h4,team=x")]
    notes = [*ends, *outage("host=a,team=x", 10_100, score=4.0)]
    told = [event for note in notes for event in problems.add(note)] + problems.flush()
    assert [(event.state, event.severity) for event in told] == [
        ("resolved", "warning"),
        ("open", "warning"),
    ]
    assert (told[0].id, len(pages(notes))) == ("cfb79a65f159", 1)


def test_no_budget_lets_every_such_problem_page():
    notes = stormy_weeks("x", weeks=1)
    assert len(pages(notes, pages_per_week=0)) == len(notes) // 6


@pytest.mark.parametrize(
    "name", ["s{0}", "m{1}{{host=h{2}}}", "m{1}{{host=a,part={2}}}", "m{0}{{host=a}}"]
)
def test_a_storm_is_one_page_in_bounded_state_for_as_long_as_it_lasts(name):
    problems, told, count = Problems(ProblemOptions()), [], 6000
    storm = [flag(name.format(n, n % 6, n // 6), 5 * n / count) for n in range(count)]
    later = [replace(note, state="ongoing", time=T + 30 * MINUTE) for note in storm]
    for note in (*storm, *later):
        told += problems.add(note)
    (page,) = pages_in(told := told + problems.flush()).pages
    assert problems.open()[0].event.incident_count == count
    assert len(problems.dump()) < 50_000
    for note in storm:
        told += problems.add(end(note, 40))
    told += problems.flush()
    assert (told[-1].id, told[-1].state, problems.open()) == (page.sent.id, "resolved", [])
    assert len(told) < 50


def test_incidents_that_must_last_before_they_open_still_agree():
    notes = [
        flag(f"{metric}{{host=a}}", 45 + 2 * n, since=T + 2 * n * MINUTE)
        for n, metric in enumerate(METRICS)
    ]
    assert [page.incident_count for page in pages(notes)] == [3]


def told_in_order(notes, **options):
    problems = Problems(ProblemOptions(**options))
    return [event for note in notes for event in problems.add(note) + problems.flush()]


@pytest.mark.parametrize("away", [-3 * DAY, 9000 * DAY])
def test_a_series_at_another_time_neither_parts_its_entitys_incidents_nor_joins_them(away):
    stray = flag("old{host=a}", away // MINUTE)
    stirs = [
        replace(stray, series=f"{n}{{host=a}}", state="disturbed", kind="", disturbance=9.0)
        for n in range(3)
    ]
    first, *rest = (flag(f"{m}{{host=a}}", 2 * n) for n, m in enumerate(METRICS))
    (page,) = pages_in(told_in_order([first, stray, *rest])).pages
    assert (page.sent.timestamp, page.sent.incident_count) == (T + 4 * MINUTE, 3)
    told = told_in_order([first, *stirs, *going_on(first, 2), end(first, 3)])
    assert [(e.severity, e.timestamp) for e in told] == [
        ("warning", T),
        ("warning", T + 3 * MINUTE),
    ]


@pytest.mark.parametrize("away", [-60 * DAY, 9000 * DAY])
def test_a_problem_at_another_time_leaves_the_budget_its_history(away):
    great = [
        note
        for day in range(12)
        for each in outage("host=a", day * DAY // MINUTE, score=100.0)
        for note in (each, end(each, day * DAY // MINUTE + 5))
    ]
    great.sort(key=lambda note: note.time)
    notes = [*great, *outage("host=b", away // MINUTE), *outage("host=c", 13 * DAY // MINUTE)]
    assert told_in_order(notes, pages_per_week=3)[-1].severity == "warning"


def test_an_end_that_is_sent_twice_does_not_end_a_later_incident():
    first, second = (flag("pay{host=a}", minute, always=True) for minute in (0, 20))
    told = told_in_order([first, end(first, 10), second, end(first, 10), second])
    assert [event.state for event in told] == ["open", "resolved", "open"]


def test_a_page_does_not_wait_for_pods_that_are_fewer():
    notes = outage("service=a")
    fewer = silence("cpu{pod=9,service=a}", 5, peers="metric", lifetime=7 * HOUR)
    last = events([*notes, fewer, *(end(note, 20) for note in notes)])[-1]
    assert (last.state, last.severity, last.timestamp) == ("resolved", "critical", T + 20 * MINUTE)


@pytest.mark.parametrize(("metrics", "cores"), [(1, 512), (3000, 1)])
def test_a_host_of_many_series_is_replaced_whatever_the_clock_of_another(metrics, cores):
    names = [f"m{m}{{core={n},instance=%s,job=a}}" for m in range(metrics) for n in range(cores)]
    notes = [arrival(name % "new", -3) for name in names]
    notes += [arrival("astray", 9000 * DAY // MINUTE), *(silence(name % "old") for name in names)]
    problems = Problems(ProblemOptions())
    assert [event for note in notes for event in problems.add(note)] + problems.flush() == []


@pytest.mark.parametrize(
    ("letters", "length", "count"),
    [(range(97, 123), 8, 4000), (range(0x20000, 0x2A000), 1300, 300), (range(1, 32), 1300, 300)],
)
@pytest.mark.parametrize("teams", [1, 1000])
def test_state_and_events_fit_a_record_whatever_the_names_and_teams(letters, length, count, teams):
    draw, problems, told = random.Random(0), Problems(ProblemOptions()), []

    def word():
        return "".join(map(chr, draw.choices(letters, k=length)))

    names = [word() for _ in range(min(teams, count))]
    for n in range(count):
        series = f"{word()}{{host={word()},part={word()},team={names[n % teams]}}}"
        note = flag(series, n / 1000, 9 * draw.random(), disturbance=3.0, always=n % 2 == 0)
        told += problems.add(note) + problems.add(arrival(series, n // 1000))
    told += problems.flush()
    assert len(problems.dump()) < 600_000
    assert max(len(encode_problem(event)) for event in told) < 600_000
    lives = Counter(event.state for event in told + problems.flush(DAY))
    assert lives["open"] == lives["resolved"]


def test_an_outage_pages_however_many_warnings_are_open_and_they_do_not_flap():
    slight = [flag(f"m{{host=h{n},team=t{n}}}", score=1.1) for n in range(2500)]
    slight += [flag(f"m{{host=h{n}}}", 20, 1.1) for n in range(5)]
    later = [replace(note, state="ongoing", time=T + 30 * MINUTE) for note in slight]
    told = events([*slight, *outage("host=a", 20), *later])
    assert [page.sent.entities[0] for page in pages_in(told).pages] == [{"host": "a"}]
    assert sum(event.state == "open" and event.timestamp > T + 20 * MINUTE for event in told) < 5


def test_the_budgets_of_many_teams_fit_a_record():
    histories, draw = {}, random.Random(0)
    for n in range(15_000):
        since = T + n * MINUTE + draw.randrange(MINUTE)
        note_peak(
            histories, history_of(histories, str(n % 300), since), 10, since, 1 + draw.random()
        )
    assert len(encode_state(State(histories=histories))) < 120_000


@pytest.mark.parametrize(
    "wild", [{"since": 2**62}, {"time": -(2**62)}, {"age": 10**400}, {"disturbance": 1e308}]
)
def test_numbers_that_no_worker_gives_make_no_note(wild):
    with pytest.raises(msgspec.DecodeError):
        decode_note(json.dumps(msgspec.to_builtins(flag("cpu")) | wild))


def test_a_series_that_a_rule_has_given_another_entity_is_still_heard_to_end():
    old = flag("cpu{core=0,host=a}")
    moved = replace(flag(old.series, 40, always=True), entity={"core": "0"})
    spread = [note for at in range(0, 41, 8) for note in outage(f"host=h{at}", at)]
    crowd = [flag(f"cpu{{core={n},host=a}}", 20) for n in range(1, 31)]
    notes = [old, *spread, moved, *crowd]
    told = told_in_order([*notes, *(end(note, 50) for note in notes)])
    assert (told[-1].state, told[-1].severity) == ("resolved", "critical")


def test_single_series_that_stay_far_off_do_not_raise_the_budget_over_a_service_that_stops():
    notes = [silence(f"{metric}{{service=a}}", 12 * DAY // MINUTE + 400) for metric in METRICS]
    for n in range(24):
        shift = flag(f"disk{{host=h{n}}}", 720 * n, value=300.0)
        notes += [shift, *going_on(shift, 360)[::30], end(shift, 720 * n + 360)]
    assert pages(notes)[-1].entities == [{"service": "a"}]


@st.composite
def logs(draw):
    notes, minute = [], 0
    for _ in range(draw(st.integers(1, 60))):
        minute += draw(st.sampled_from([0, 0, 0, 1, 4, 20, 90]))
        labels = draw(st.sampled_from(["", "{host=a}", "{host=b}", "{host=a,team=x}"]))
        note = flag(draw(st.sampled_from(METRICS)) + labels, minute, draw(st.floats(1, 20)))
        earlier = draw(st.sampled_from([n for n in notes if n.since] or [note]))
        choices = [
            note,
            note,
            replace(note, state="disturbed", kind="", since=0, disturbance=3.0),
            replace(earlier, state="ongoing", time=note.time, value=0.0, kind=earlier.kind),
            end(earlier, minute),
            silence(note.series, minute - 4),
            arrival(note.series, minute),
        ]
        chosen = draw(st.sampled_from(choices))
        notes.append(replace(chosen, time=chosen.time + len(notes)))
    return notes


@settings(max_examples=100)
@given(logs())
def test_stored_state_goes_on_as_if_unbroken_and_each_problem_has_one_whole_life(notes):
    options = ProblemOptions(pages_per_week=1)
    steady, restored, told = Problems(options), Problems(options), []
    for note in notes:
        found = steady.add(note) + steady.flush(5 * MINUTE)
        assert restored.add(note) + restored.flush(5 * MINUTE) == found
        restored, told = Problems(options, restored.dump()), told + found
    told += steady.flush(DAY)
    for name in {event.id for event in told}:
        first, *middle, last = life = [event for event in told if event.id == name]
        assert (first.state, last.state) == ("open", "resolved")
        assert all(event.state == "changed" for event in middle)
        assert (ranks := [event.severity == "critical" for event in life]) == sorted(ranks)
