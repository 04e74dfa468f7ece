"""The notes that a worker sends to the keeper of problems."""

from collections import Counter

import pytest

from growcast.pipeline.problems.peers import Survivors
from tests.support.incidents import DAY, HOUR, MINUTE, SECOND, Watch

HOST = [f"m{number}{{host=a}}" for number in range(12)]
OTHERS = [f"m{number}{{host=b}}" for number in range(14)]


def silences(watch, state="flagged"):
    return [note for note in watch.notes if note.kind == "silent" and note.state == state]


def keys(notes):
    return sorted(note.series[2:] for note in notes)


def lows(watch):
    return [note for note in watch.notes if note.kind == "low"]


def running(series, **settings):
    watch = Watch(**settings)
    watch.history(series)
    watch.live(series, 15)
    return watch


def test_a_series_is_new_once_though_it_is_restored():
    watch = running(["a"])
    watch.restart()
    watch.live(["a"], 3)
    assert [(note.series, note.state) for note in watch.notes] == [("t/a", "new")]


def test_a_live_incident_is_current_from_its_first_note_to_its_end():
    watch = running(["a"])
    watch.live(["a"], 4, level=0)
    watch.live(["a"], 30)
    *lasting, last = lows(watch)
    assert [note.state for note in lasting[:2]] == ["flagged", "ongoing"]
    assert all(note.current for note in lasting)
    assert len({note.time for note in lasting}) == len(lasting)
    assert last.state == "resolved"


def test_history_is_not_current_even_if_it_ends_in_trouble():
    watch = Watch()
    watch.history(["a"], ago=DAY + 5 * MINUTE)
    watch.history(["a"], 5, ago=DAY, level=0)
    watch.wait(HOUR)
    assert lows(watch)
    assert not any(note.current for note in watch.notes)
    assert not silences(watch)


@pytest.mark.parametrize("restart", [False, True])
def test_trouble_in_which_history_reaches_the_present_turns_current_with_no_value(restart):
    watch = Watch(silence_after=0)
    watch.history(["a"], ago=10 * MINUTE)
    watch.history(["a"], 5, ago=5 * MINUTE, level=0)
    before = lows(watch)
    assert not any(note.current for note in before)
    if restart:
        watch.restart(silence_after=0)
    watch.wait(MINUTE)
    watch.restart(silence_after=0)
    watch.wait(MINUTE)
    [news] = lows(watch)[len(before) :]
    assert (news.state, news.current, news.since) == ("ongoing", True, before[0].since)
    assert news.value < 10 < news.usual
    assert news.score == before[0 if restart else -1].score


@pytest.mark.parametrize("cause", ["reset", "evicted", "accepted"])
def test_an_end_that_no_row_brings_is_noted(cause):
    watch = running(["a", "b"], silence_after=0, series_ttl=600 if cause == "evicted" else 0)
    watch.live(["a"], 3, level=0)
    if cause == "reset":
        watch.restart(without=["a"])
    else:
        watch.live(["b"], 30, step=MINUTE if cause == "evicted" else HOUR)
    assert keys(note for note in lows(watch) if note.state == "resolved") == ["a"]
    assert lows(watch)[-1].state == "resolved"


@pytest.mark.parametrize("stopped", [HOST[:1], HOST], ids=["series", "source"])
def test_a_silence_is_noted_once_for_each_series_and_ended_once_through_restarts(stopped):
    watch = running(stopped + OTHERS)
    for _ in range(2):
        watch.live(OTHERS, 8)
        watch.restart()
    assert len(watch.told()) == 1
    assert keys(silences(watch)) == sorted(stopped)
    assert {(n.current, n.step, n.age) for n in silences(watch)} == {(True, MINUTE, 214 * MINUTE)}
    assert not silences(watch, "resolved")
    watch.live(stopped + OTHERS, 1)
    assert {note.time for note in silences(watch, "resolved")} == {watch.now}
    watch.restart()
    watch.live(stopped + OTHERS, 8)
    assert keys(silences(watch, "resolved")) == keys(silences(watch)) == sorted(stopped)


@pytest.mark.parametrize("restart", [False, True])
def test_a_series_that_does_not_come_back_with_its_source_stays_in_one_silence(restart):
    watch = running(HOST + OTHERS)
    watch.live(OTHERS, 8)
    for _ in range(15):
        watch.live(HOST[1:] + OTHERS, 1)
        if restart and len(watch.told()) == 2:
            watch.restart()
            restart = False
    assert (HOST[0], "open") in watch.told()
    assert keys(silences(watch)) == sorted(HOST)
    assert keys(silences(watch, "resolved")) == sorted(HOST[1:])
    watch.live(HOST + OTHERS, 1)
    assert keys(silences(watch, "resolved")) == sorted(HOST)


@pytest.mark.parametrize("stopped", [HOST[:1], HOST], ids=["series", "source"])
@pytest.mark.parametrize("settings", [{"accept_after": 900}, {"series_ttl": 900}], ids=str)
def test_a_silence_that_is_accepted_or_evicted_is_ended(stopped, settings):
    watch = running(stopped + OTHERS, **settings)
    watch.live(OTHERS, 40)
    assert keys(silences(watch, "resolved")) == keys(silences(watch)) == sorted(stopped)


def test_the_silence_of_a_series_that_is_reset_is_ended():
    watch = running(["a", "b", "c"])
    watch.live(["b", "c"], 8)
    watch.restart(without=["a"])
    assert keys(silences(watch, "resolved")) == ["a"]


def test_a_silence_that_an_earlier_release_opened_is_noted():
    watch = running(HOST + OTHERS)
    watch.live(OTHERS, 8)
    watch.stored = {key: each.replace(b',"noted":true', b"") for key, each in watch.stored.items()}
    watch.notes.clear()
    watch.restart()
    watch.live(OTHERS, 2)
    assert keys(silences(watch)) == sorted(HOST)


def test_a_rule_keeps_a_series_out_of_the_notes_or_out_of_its_sources_silence():
    rules = [{"match": "t/m0{*", "page": "never"}, {"match": "t/m1{*", "silence_after": 0}]
    watch = running(HOST + OTHERS, rules=rules)
    watch.live(HOST + OTHERS, 2, level=0)
    watch.live(OTHERS, 8)
    assert keys(silences(watch)) == sorted(HOST[2:])
    assert not any(note.series.startswith("t/m0{") for note in watch.notes)


@pytest.mark.parametrize(
    ("stopped", "alive", "peers"),
    [
        ("up{pod=1,service=s}", "up{pod=2,service=s}", "metric"),
        ("up{pod=1,service=s}", "load{pod=1,service=s}", "entity"),
        ("up{pod=1,service=s}", "up{pod=2,service=other}", "none"),
        ("up{host=h,service=s}", "up{host=h}", "none"),
        ("up{pod=1}", "up{pod=2}", "none"),
        ("up{pod=1,service=s,team=a}", "up{pod=2,service=s,team=a}", "metric"),
        ("up{pod=1,service=s,team=a}", "up{pod=2,service=s,team=b}", "none"),
        (r"up{pod=1}{service=a\,b}", r"up{pod=2}{service=a\,b}", "metric"),
    ],
)
def test_peers_are_what_goes_on_in_the_same_entity(stopped, alive, peers):
    watch = running([stopped, alive, "x"])
    watch.live([alive, "x"], 8)
    assert [note.peers for note in silences(watch)] == [peers]


def test_series_that_stop_at_about_the_same_time_are_not_each_others_peers():
    pods = [f"up{{pod={number},service=s}}" for number in range(3)]
    watch = running(pods + OTHERS)
    watch.live(pods[1:] + OTHERS, 1)
    watch.wait(20 * SECOND)
    watch.send(pods[2:])
    watch.live(OTHERS, 10)
    assert Counter(note.peers for note in silences(watch)) == {"none": 3}


def test_peers_are_found_in_every_partition():
    here, there = running(["up{pod=1,service=s}"]), running(["up{pod=2,service=s}"])
    there.live(["up{pod=2,service=s}"], 4)
    [series] = stopped = list(here.partition.series.values())
    assert Survivors([here.partition], stopped).peers_of(series) == "none"
    assert Survivors([here.partition, there.partition], stopped).peers_of(series) == "metric"


def test_sparse_history_counts_for_its_whole_time_in_a_series_age():
    watch = Watch()
    watch.history(["a"], steps=1000, step=20 * MINUTE)
    watch.live(["a"], 100, SECOND)
    watch.live(["a"], 1, SECOND, level=0)
    assert lows(watch)[-1].age == pytest.approx(1000 * 20 * MINUTE, rel=0.02)
