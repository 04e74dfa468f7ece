import json

import pytest

from tests.support.incidents import DAY, HOUR, MINUTE, Watch


@pytest.fixture
def watch():
    """A series that has just fallen to 0."""
    made = Watch()
    made.history(["a{host=x}"], 300)
    made.live(["a{host=x}"], 5, level=0)
    return made


def test_an_incident_opens_and_resolves_once_across_restarts(watch):
    watch.restart()
    assert watch.paging() == {("a{host=x}", "low")}
    watch.live(["a{host=x}"], 40)
    watch.restart()
    opened, resolved = watch.events
    assert (opened.state, opened.kind, opened.labels) == ("open", "low", {"host": "x"})
    assert (opened.value, opened.usual) == pytest.approx((0, 100), abs=5)
    assert (resolved.reason, resolved.since) == ("recovered", opened.since)
    assert opened.evidence == resolved.evidence == "jump"
    assert resolved.value == pytest.approx(100, abs=5)
    assert watch.paging() == set()


def test_a_lasting_change_is_accepted(watch):
    watch.restart(accept_after="20m")
    watch.live(["a{host=x}"], 30, level=0)
    assert watch.told("low") == [("a{host=x}", "open"), ("a{host=x}", "accepted")]


def test_trouble_must_last_for_min_duration_and_a_restart_does_not_begin_the_wait_again():
    settings = {"rules": [{"match": "t/slow", "min_duration": "10m"}]}
    watch, keys = Watch(**settings), ["quick", "slow"]
    watch.history(keys, 300)
    watch.live(keys, 5, level=0)
    watch.live(keys, 90)
    assert watch.told("low") == [("quick", "open"), ("quick", "recovered")]
    since = watch.now + MINUTE
    watch.live(keys, 10, level=0)
    watch.restart(**settings)
    assert watch.paging() == {("quick", "low")}
    watch.live(keys, 1, level=0)
    assert watch.paging() == {("quick", "low"), ("slow", "low")}
    assert (watch.events[-1].since, watch.events[-1].timestamp) == (since, since + 10 * MINUTE)


@pytest.mark.parametrize(("before", "after", "minutes"), [(0, "20m", 20), ("1h", "5m", 5)])
def test_a_changed_min_duration_applies_to_a_restored_series(before, after, minutes):
    watch = Watch(min_duration=before)
    watch.history("a", 300)
    watch.restart(min_duration=after)
    watch.live("a", 30, level=0)
    [opened] = watch.events
    assert opened.timestamp - opened.since == minutes * MINUTE


def test_a_longer_min_duration_leaves_an_open_incident_open(watch):
    watch.restart(min_duration="1h")
    watch.live(["a{host=x}"], 5, level=0)
    assert watch.told("low") == [("a{host=x}", "open")]


def test_trouble_that_began_in_history_pages_if_it_opens_in_the_present():
    watch = Watch(min_duration="1h", accept_after="30m")
    watch.history("a", 300, ago=HOUR)
    watch.history("a", 60, level=0)
    watch.live("a", 25, level=0)
    assert watch.paging() == {("a", "low")}
    watch.live("a", 10, level=0)
    assert watch.told("low") == [("a", "open"), ("a", "accepted")]


def test_an_incident_ends_though_its_series_stops_with_silence_off(watch):
    settings = {"silence_after": 0, "accept_after": "1h"}
    watch.restart(**settings)
    watch.live("b", 55)
    assert watch.paging() == {("a{host=x}", "low")}
    watch.live("b", 10)
    assert watch.paging() == set()
    watch.restart(**settings)
    watch.live(["a{host=x}"], 40)
    assert watch.told("low") == [("a{host=x}", "open"), ("a{host=x}", "accepted")]


def test_an_incident_is_resolved_though_its_model_is_gone(watch):
    watch.restart(without=["a{host=x}"])
    assert [event.reason for event in watch.events] == [None, "evicted"]


def test_an_incident_opens_anew_if_its_record_is_gone(watch):
    watch.stored.clear()
    watch.restart()
    first, again = watch.events
    assert (again.state, again.kind, again.since) == ("open", "low", first.since)
    assert again.evidence == first.evidence


def test_incidents_that_were_stored_without_evidence_stay_open_and_resolve(watch):
    watch.wait(10 * MINUTE)
    for key, stored in watch.stored.items():
        entry = json.loads(stored)
        del entry["opening"]["evidence"]
        watch.stored[key] = json.dumps(entry).encode()
    watch.restart()
    watch.live(["a{host=x}"], 40)
    assert [(event.kind, event.reason, event.evidence) for event in watch.events[2:]] == [
        ("silent", "recovered", "silence"),
        ("low", "recovered", None),
    ]


def test_eviction_resolves(watch):
    watch.restart(series_ttl="2m")
    watch.live("b", 3)
    assert [event.reason for event in watch.events] == [None, "evicted"]


def test_history_is_told_but_pages_only_for_what_still_lasts():
    watch = Watch()
    watch.history(["over", "ended"], 300, ago=2 * DAY)
    watch.history(["over", "ended"], 5, ago=2 * DAY - 5 * MINUTE, level=0)
    watch.history(["over"], 60, ago=2 * DAY - 65 * MINUTE)
    watch.history(["lasts"], 300, ago=HOUR)
    watch.history(["lasts"], 30, ago=30 * MINUTE, level=0)
    watch.wait(MINUTE)
    assert len(watch.told("low")) == 4
    assert not any(entry.current for entry in watch.partition.incidents.committed.values())
    watch.history(["lasts"], 30, level=0)
    watch.wait(MINUTE)
    assert watch.paging() == {("lasts", "low")}


def test_a_live_source_pages_though_its_times_are_always_old():
    watch = Watch()
    watch.history("a", 300, ago=3 * HOUR)
    watch.live("a", 5, delay=3 * HOUR)
    watch.live("a", 3, delay=3 * HOUR, level=0)
    assert watch.paging() == {("a", "low")}


@pytest.mark.parametrize("goes_on", [True, False])
def test_where_kafkas_times_are_old_too_only_a_source_that_goes_on_pages(goes_on):
    watch = Watch(silence_after=0)
    for minutes in range(300, -1, -1):
        time = watch.now - HOUR - minutes * MINUTE
        watch.send("a", [time], sent=time, level=100 if minutes > 4 else 0)
    for _ in range(10):
        watch.wait(MINUTE)
        watch.send("a" * goes_on, [watch.now - HOUR], sent=watch.now - HOUR, level=0)
    assert watch.told("low") == [("a", "open")]
    assert bool(watch.paging()) == goes_on
