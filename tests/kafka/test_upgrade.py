"""Workers of an earlier release and of this one in one group."""

import pytest

from growcast.formats.snapshot import decode_snapshot
from tests.kafka.test_incident_topic import events, events_in
from tests.kafka.test_problems import assert_each_told_once, having
from tests.kafka.test_problems import events as problem_events
from tests.support.released import COMMITS, released_environment
from tests.support.scene import by_series, observations

KEYS = [f"host-{n}" for n in range(12)]


def release(version):
    if (released := released_environment(version)) is None:
        pytest.skip(f"this clone lacks the commit {COMMITS[version]}")
    return released


def assert_each_forecast_once(scene, rows):
    records = by_series(scene.forecasts(len(rows)))
    for key in KEYS:
        sent = [(row["timestamp"], row["value"]) for row in rows if row["key"] == key]
        own = records[f"{scene.input}/{key}"]
        assert [(record["timestamp"], record["value"]) for record in own] == sent
        assert [record["step"] for record in own] == [*range(1, len(sent) + 1)]


def assert_the_way_back_writes_nothing(scene, released):
    before = len(scene.messages(scene.state)), len(scene.forecasts())
    scene.produce("1", KEYS[0])
    refused = scene.command("run", http_port=0, env=released)
    assert refused.returncode == 1
    assert "from a newer growcast" in refused.stderr
    assert (len(scene.messages(scene.state)), len(scene.forecasts())) == before


def test_a_rolling_upgrade_loses_nothing_and_the_way_back_writes_nothing(scene):
    released = release(1)
    scene.create(partitions=4)
    with scene.feeding(KEYS, steps_a_second=20) as rows:
        stopped = scene.worker(env=released, snapshot_interval=1).wait_ready()
        killed = scene.worker(env=released, snapshot_interval=1)
        killed.wait_metric("snapshots_total")
        new = scene.worker(snapshot_interval=1)
        new.wait_metric("snapshots_total")
        stopped.stop()
        killed.kill()
        new.wait_metric("partitions", 4, state="running")

        # This one is given partitions whose snapshots are too new for it.
        too_old = scene.worker(env=released)
        assert too_old.process.wait(240) == 1
        assert "from a newer growcast" in too_old.log().splitlines()[-1]
    assert_each_forecast_once(scene, rows)
    assert new.metric("state_events_total") == new.metric("commit_failures_total") == 0

    new.stop()
    assert_the_way_back_writes_nothing(scene, released)


def test_open_incidents_last_through_an_upgrade_and_resolve_on_recovery(scene):
    """The new worker is handed half of the partitions, and takes the rest from one that dies."""
    released, rows = release(2), observations(KEYS, 700)

    def steps(first, end):
        return rows[first * len(KEYS) : end * len(KEYS)]

    def work(first, end):
        scene.send(steps(first, end))
        scene.forecasts(end * len(KEYS), timeout=240)

    for row in steps(600, 640):
        row["value"] -= 500
    scene.create(partitions=4)
    settings = {"snapshot_interval": 1, "silence_after": 0}
    old = scene.worker(env=released, **settings).wait_ready()
    work(0, 610)
    opened = events(scene, len(KEYS))
    assert [(event["state"], event["kind"]) for event in opened] == len(KEYS) * [("open", "low")]
    for key in KEYS:
        old.wait_for(lambda key=key: decode_snapshot(scene.stored(key).value()).cursor.steps == 610)

    new = scene.worker(**settings).wait_ready()
    new.wait_metric("partitions", 2, state="running")
    work(610, 620)
    old.kill()
    new.wait_metric("partitions", 4, state="running")
    work(620, 640)
    assert events(scene) == opened

    work(640, 700)
    assert_each_forecast_once(scene, rows)
    told, fields = by_series(events(scene)), ("state", "kind", "since", "timestamp", "value")
    for name, records in by_series(scene.forecasts()).items():
        assert [tuple(map(event.get, fields)) for event in told[name]] == list(events_in(records))
        [_, resolved] = told[name]
        assert (resolved["reason"], resolved["evidence"]) == ("recovered", None)
    told = problem_events(scene, lambda told: having(told, state="resolved"))
    assert_each_told_once(told)
    assert new.metric("state_events_total") == new.metric("commit_failures_total") == 0

    new.stop()
    assert_the_way_back_writes_nothing(scene, released)
