import random

import pytest

from tests.support.incidents import DAY, HOUR, MINUTE, SECOND, Watch

STOPPED_AND_BACK = [("c", "open"), ("c", "recovered")]


def fleet(hosts, **labels):
    more = "".join(f",{name}={value}" for name, value in labels.items())
    return [f"m{number}{{host={host}{more}}}" for host in hosts for number in range(12)]


@pytest.mark.parametrize(
    ("step", "limit"), [(SECOND, 30 * SECOND), (MINUTE, 4 * MINUTE), (DAY, 4 * DAY)]
)
def test_a_series_is_silent_by_its_own_gaps(step, limit):
    watch = Watch()
    watch.live("abc", 20, step)
    last = watch.now
    watch.live("ab", limit // step - 1, step)
    assert watch.told() == []
    watch.live("ab", 4, step)
    assert watch.paging() == {("c", "silent")}
    watch.live("abc", 1, step)
    opened, resolved = watch.events
    assert (opened.since, opened.timestamp, opened.value) == (last, last + limit, None)
    assert (resolved.since, resolved.timestamp, resolved.reason) == (last, watch.now, "recovered")
    assert opened.usual == pytest.approx(100, abs=5) == resolved.value
    assert opened.evidence == resolved.evidence == "silence"


def test_a_rule_sets_the_limit_or_turns_silence_off():
    rules = [{"match": "t/b", "silence_after": 0}, {"match": "t/c", "silence_after": "90s"}]
    watch = Watch(silence_after="1h", rules=rules)
    watch.live("abc", 3)
    watch.wait(2 * MINUTE)
    assert watch.told() == [("c", "open")]
    watch.wait(2 * HOUR)
    assert watch.told() == [("c", "open"), ("a", "open")]


@pytest.mark.parametrize("others", ["ab", ""])
def test_a_silence_must_last_for_min_duration_too(others):
    watch = Watch(min_duration="1h", accept_after="30m")
    watch.live(others + "c", 20)
    last = watch.now
    watch.live(others, 60)
    assert watch.told() == []
    watch.live(others, 2)
    assert watch.paging() == {("c", "silent")}
    assert (watch.events[0].since, watch.events[0].timestamp) == (last, last + HOUR)
    watch.live(others, 25)
    assert watch.told() == [("c", "open")]
    watch.live(others, 10)
    assert watch.told() == [("c", "open"), ("c", "accepted")]


def test_min_duration_neither_shortens_a_limit_nor_turns_silence_on():
    rules = [{"match": "t/a", "silence_after": 0}, {"match": "t/b", "min_duration": "20m"}]
    watch = Watch(min_duration="1m", rules=rules)
    watch.live("abcd", 20)
    watch.live("d", 30)
    assert [(event.series, event.timestamp - event.since) for event in watch.events] == [
        ("t/c", 4 * MINUTE),
        ("t/b", 20 * MINUTE),
    ]


def test_a_source_waits_for_min_duration_to_open_but_not_to_resolve():
    watch, keys = Watch(min_duration="1h"), [f"k{number}" for number in range(60)]
    for key in 12 * keys:
        watch.live([key], 1, SECOND)
    watch.live([], 58)
    assert watch.told() == []
    watch.live([], 4)
    [opened] = watch.events
    assert (opened.silent_series, opened.timestamp - opened.since) == (60, HOUR)
    watch.live(keys[1:], 8)
    assert watch.told() == [("*", "open"), ("*", "recovered"), ("k0", "open")]


def test_a_shorter_pause_of_its_source_is_not_told_with_a_series_that_has_waited():
    watch, keys = Watch(min_duration="1h"), fleet("a")
    watch.live(keys, 12)
    watch.live(keys[1:], 20)
    watch.live([], 45)
    watch.live(keys[1:], 5)
    assert watch.told() == [(keys[0], "open")]


def test_random_gaps_are_no_silence():
    watch, noise = Watch(), random.Random(1)
    watch.history("a", 1)
    for _ in range(600):
        watch.live("a", 1, 1 + round(noise.expovariate(1 / MINUTE)))
    assert watch.told() == []


def test_an_outage_does_not_hide_the_next_but_a_nightly_pause_is_learned():
    watch = Watch(accept_after="1d")
    for pause in (HOUR, 10 * MINUTE):
        watch.live("c", 30)
        watch.wait(pause)
    watch.live("c", 1)
    assert watch.told() == 2 * STOPPED_AND_BACK
    watch = Watch(accept_after="1d")
    for _ in range(6):
        watch.live("c", 48, 10 * MINUTE)
        watch.wait(16 * HOUR)
    assert watch.told() == 2 * STOPPED_AND_BACK


def test_a_series_that_is_always_late_or_comes_in_batches_is_not_silent():
    watch = Watch()
    for minute in range(1, 120):
        watch.live("ab", 1)
        watch.send(["late"], [watch.now - HOUR])
        watch.send(["early"], [watch.now + HOUR])
        if minute % 5 == 0:
            watch.history(["batch"], 5)
    assert watch.told() == []
    watch.live("ab", 6)
    assert watch.paging() == {("late", "silent"), ("early", "silent")}


def test_a_backlog_and_a_restart_make_nothing_silent():
    watch = Watch()
    watch.live("abc", 20)
    left = watch.now
    watch.wait(HOUR, caught_up=False)
    watch.restart()
    for time in range(left + MINUTE, watch.now + 1, MINUTE):
        for key in "abc":
            watch.send(key, [time], sent=time)
            watch.wait(SECOND, caught_up=False)
    watch.live("abc", 5)
    assert watch.told() == []


def test_the_first_series_back_from_an_unwatched_outage_do_not_make_the_rest_silent():
    watch = Watch()
    watch.live("abcde", 20)
    watch.now += HOUR
    watch.restart()
    for key in 3 * "abcde":
        watch.live(key, 1, 12 * SECOND)
    assert watch.told() == []


def test_a_silence_is_told_once_across_restarts():
    watch = Watch()
    watch.live("abc", 20)
    for _ in range(4):
        watch.live("ab", 3)
        watch.restart()
    assert watch.paging() == {("c", "silent")}
    watch.send("c")
    assert watch.told() == STOPPED_AND_BACK


def test_a_sample_that_gives_no_forecast_ends_a_silence_too():
    watch = Watch(rules=[{"match": "t/c", "transform": "rate"}])
    for minute in range(20):
        watch.live("abc", 1, level=1000 * minute + 10**6)
    watch.live("ab", 6)
    watch.live("c", 1, level=10**6)  # A slight fall, which may be another scraper's count
    watch.wait(SECOND)
    assert watch.told() == STOPPED_AND_BACK


def test_a_silence_ends_with_the_new_sample_and_not_with_one_that_waited_through_it():
    watch = Watch(rules=[{"match": "t/c", "transform": "rate"}])
    for minute in range(20):
        watch.live("abc", 1, level=1000 * minute + 10**6)
    watch.live("abc", 1, level=500_000)  # A doubtful fall
    watch.live("ab", 9)
    watch.live("c", 1, level=800_000)
    assert watch.told() == STOPPED_AND_BACK
    *_, resolved = (event for event in watch.events if event.kind == "silent")
    assert (resolved.timestamp, resolved.value) == (watch.now, pytest.approx(500, abs=1))


def test_history_that_is_over_is_not_silent():
    watch = Watch()
    watch.history(fleet("ab"), 30, ago=DAY)
    watch.wait(HOUR)
    assert watch.told() == []


def test_history_that_comes_a_series_at_a_time_is_not_silent():
    watch = Watch()
    for ago in (2 * HOUR, HOUR, 0):
        for key in "abcdefghi":
            watch.history(key, 60, ago=ago)
            watch.wait(4 * SECOND)
    watch.live("abcdefghi", 5)
    assert watch.told() == []


def test_a_series_that_stopped_in_history_pages_only_if_that_was_lately():
    watch = Watch()
    watch.history("abc", 100)
    watch.history(["lately"], 50, ago=HOUR)
    watch.history(["long ago"], 50, ago=DAY)
    watch.wait(15 * SECOND)
    assert watch.told() == [("lately", "open"), ("long ago", "open")]
    assert watch.paging() == {("lately", "silent")}


def test_a_long_silence_is_accepted_once_with_the_series_other_incidents():
    watch = Watch(accept_after="1h")
    watch.history("abc")
    watch.live("abc", 5, level=0)
    watch.live("ab", 70)
    watch.restart(accept_after="1h")
    watch.live("ab", 10)
    assert watch.told() == [("c", "open"), ("c", "accepted")]
    assert [reason for name, reason in watch.told("low") if name == "c"] == ["open", "accepted"]
    watch.live("abc", 20)
    watch.live("ab", 6)
    assert watch.told()[2:] == [("c", "open")]


def test_a_topic_that_stops_is_one_incident_and_its_stragglers_then_their_own():
    watch, keys = Watch(), [f"k{number}" for number in range(60)]
    for key in 12 * keys:
        watch.live([key], 1, SECOND)
    watch.wait(10 * MINUTE)
    watch.restart()
    watch.wait(10 * MINUTE)
    assert watch.paging() == {("*", "silent")}
    assert [(event.silent_series, event.evidence) for event in watch.events] == [(60, "silence")]
    for key in 6 * keys[1:]:
        watch.live([key], 1, SECOND)
    assert watch.told() == [("*", "open"), ("*", "recovered"), ("k0", "open")]


def test_a_host_or_a_job_that_stops_among_others_is_one_incident_with_its_labels():
    host, job, rest = fleet("a", job="web"), fleet("bcd", job="db"), fleet("ef", job="web")
    watch = Watch()
    watch.live(host + job + rest, 12)
    watch.live(rest[1:], 6)
    assert {event.series: event.labels for event in watch.events} == {
        "t/*{job=db}": {"job": "db"},
        "t/*{host=a,job=web}": {"host": "a", "job": "web"},
        "t/m0{host=e,job=web}": {"host": "e", "job": "web"},
    }
    watch.live(host + job + rest, 2)
    assert [event.reason for event in watch.events] == 3 * [None] + 3 * ["recovered"]


def test_eviction_resolves_a_series_and_a_source():
    watch = Watch(series_ttl="10m")
    watch.live([*"abc", *fleet("x")], 12)
    watch.live("ab", 14)
    assert sorted(watch.told()) == [
        ("*{host=x}", "evicted"),
        ("*{host=x}", "open"),
        ("c", "evicted"),
        ("c", "open"),
    ]
    watch.live("ab", 6)
    assert not any(watch.stored.values())


def test_very_many_that_stop_together_are_one_incident_though_others_go_on():
    watch, keys = Watch(), [f"k{number}" for number in range(300)]
    watch.live(keys, 12)
    watch.live(keys[:20], 10)
    watch.live(keys[1:30], 10)
    assert watch.told() == [("*", "open"), ("k0", "open")]
    assert watch.events[0].silent_series == 280
    watch.live(keys[1:], 2)
    assert watch.told()[2:] == [("*", "recovered")]


def test_a_tight_limit_does_not_make_a_whole_host_of_one_series():
    watch, keys = Watch(silence_after="100s"), fleet("abcdefghij")
    watch.live(keys, 12)
    watch.live(keys[1:], 5)
    assert watch.told() == [(keys[0], "open")]


def test_a_source_comes_back_without_the_series_that_had_stopped_before():
    watch, keys = Watch(), fleet("a")
    watch.live(keys, 12)
    watch.live(keys[1:], 10)
    watch.wait(10 * MINUTE)
    watch.live(keys[1:], 2)
    assert watch.told() == [(keys[0], "open"), ("*{host=a}", "open"), ("*{host=a}", "recovered")]
