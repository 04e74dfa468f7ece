"""The state topic in every condition, and the limits on series."""

import json
import struct
import time

import pytest
from confluent_kafka.admin import NewPartitions

from growcast import Forecaster
from growcast.formats.snapshot import VERSION
from tests.support.scene import Scene, backtest, by_series, observations
from tests.support.workers import wait_for


def steps(records, scene, key):
    return [record["step"] for record in by_series(records)[f"{scene.input}/{key}"]]


def test_an_emptied_state_topic_is_rebuilt_from_the_input(stopped, rows):
    stopped.delete(stopped.state)
    stopped.send(rows[60:])
    worker = stopped.worker()
    stopped.assert_undisturbed(rows)
    assert worker.metric("state_events_total", event="state_lost") == 1


def test_a_state_topic_with_more_partitions_is_still_found(stopped, rows):
    stopped.admin.create_partitions([NewPartitions(stopped.state, 11)])[stopped.state].result()
    stopped.send(rows[60:])
    worker = stopped.worker()
    stopped.assert_undisturbed(rows)
    assert worker.metric("state_events_total") == 0


def test_a_really_compacted_state_topic_restores(scene):
    scene.create()
    eager = {"segment_ms": 100, "min_cleanable_dirty_ratio": 0, "delete_retention_ms": 100}
    scene.create(scene.state, cleanup_policy="compact", **eager)
    scene.produce(None, "some/0/tombstone", scene.state)

    def compacted():
        with Scene(scene.client["bootstrap.servers"]) as fresh:
            return fresh.messages(scene.state, len)[0].offset() > 5

    with scene.feeding("abc") as rows:
        worker = scene.worker(snapshot_interval=0.3)
        worker.wait_for(compacted)
        worker.kill()
        scene.worker().wait_metric("observations_total")
    scene.assert_undisturbed(rows)


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda data: data[:-9] + bytes([data[-9] ^ 1]) + data[-8:], "checksum"),
        (lambda data: data[:4] + struct.pack("<H", VERSION + 1) + data[6:], "newer growcast"),
    ],
    ids=["corrupt", "newer"],
)
def test_an_unreadable_snapshot_is_kept_until_the_operator_says(stopped, rows, damage, words):
    good = stopped.stored("a")
    bad = damage(good.value())
    stopped.produce(bad, good.key(), stopped.state, partition=good.partition())
    stopped.send(rows[60:])

    refusal = stopped.command("run", http_port=0)
    assert refusal.returncode == 1
    assert f"{stopped.input}/a" in refusal.stderr
    assert words in refusal.stderr
    assert "Traceback" not in refusal.stderr
    assert words in stopped.command("state", "list").stdout
    assert stopped.stored("a").value() == bad

    worker = stopped.worker(on_bad_snapshot="reset")
    records = stopped.forecasts(len(rows))
    assert steps(records, stopped, "a") == [*range(1, 31), *range(1, 61)]
    assert steps(records, stopped, "b") == [*range(1, 91)]
    assert worker.metric("state_events_total", event="snapshot_reset") == 1


def test_changed_settings_keep_what_was_learned_until_a_reset(stopped, rows):
    changed = {"order": 3, "horizon": 2}
    stopped.send(rows[60:120])
    worker = stopped.worker(**changed)
    kept = by_series(stopped.forecasts(120))
    for name, records in backtest(rows[:120], stopped.input, horizon=2).items():
        # The second step is learned only from when it is asked for, as in the library.
        forecaster = Forecaster()
        for record in records[:30]:
            forecaster.learn(record["value"], record["timestamp"])
        forecaster = Forecaster.from_bytes(forecaster.to_bytes(), horizon=2)
        for record in records[30:]:
            forecaster.learn(record["value"], record["timestamp"])
            record["forecast"][1] = forecaster.forecast()[1]._asdict()
        assert kept[name][30:] == records[30:]
    assert "2 series, such as" in worker.log()
    assert "stop them first" in stopped.command("state", "reset", "*/a").stderr
    worker.stop()

    assert stopped.command("state", "reset", "*/a").stdout == "Reset 1 series\n"
    stopped.send(rows[120:])
    stopped.worker(**changed)
    final = by_series(stopped.forecasts(180))
    name = f"{stopped.input}/a"
    assert final[name][60:] == backtest(rows[120:], stopped.input, **changed)[name]
    assert final[f"{stopped.input}/b"][-1]["step"] == 90


def test_state_list_and_show(stopped):
    name = f"{stopped.input}/a"
    listed = [line.split()[:3] for line in stopped.command("state", "list").stdout.splitlines()]
    assert listed[2:] == [[name, "0", "30"], [f"{stopped.input}/b", "0", "30"]]
    shown = json.loads(stopped.command("state", "show", name).stdout)
    first, _ = json.loads(stopped.command("state", "list", "--json").stdout)
    for field in ("series", "partition", "step", "offset", "timestamp"):
        assert first[field] == shown[field]
    last = by_series(stopped.forecasts())[name][-1]
    assert (shown["step"], shown["offset"], shown["timestamp"]) == (30, 60, last["timestamp"])
    assert shown["weights"] == dict(zip(last["experts"], last["weights"], strict=True))
    assert "no snapshot of 'nobody'" in stopped.command("state", "show", "nobody").stderr


def test_the_series_cap_survives_replay(scene):
    scene.create(partitions=3)
    admitted, refused = observations("xyz", 40), observations("abc", 40)
    scene.send(admitted[:30])
    first = scene.worker(max_series=3)
    scene.forecasts(30)
    scene.send(refused[:60] + admitted[30:60])
    first.wait_metric("rejected_total", 60, reason="max_series")
    scene.forecasts(60)
    first.kill()
    scene.send(refused[60:] + admitted[60:])
    second = scene.worker(max_series=3)
    scene.assert_undisturbed(admitted)
    second.wait_metric("rejected_total", 60, reason="max_series")
    assert second.metric("series") == 3


def test_eviction_tombstones_drops_the_metrics_and_survives_replay(scene):
    scene.create()
    now = round(time.time() * 1000)

    def send(key, minutes_ago):
        scene.produce("1", key, timestamp=now - 60_000 * minutes_ago)

    for key, minutes_ago in (("idle", 30), ("back", 30), ("busy", 30), ("busy", 22)):
        send(key, minutes_ago)
    first = scene.worker(series_ttl=600)
    first.wait_metric("series", 3)
    send("busy", 14)
    send("back", 13)
    scene.forecasts(6)
    assert first.metric("evicted_series_total") == 2
    assert first.metric("series_observations_total", series=f"{scene.input}/idle") == 0
    wait_for(lambda: scene.stored("idle").value() is None)
    first.kill()

    send("back", 12)
    send("busy", 12)
    second = scene.worker(series_ttl=600)
    records = scene.forecasts(8)
    assert (steps(records, scene, "back"), steps(records, scene, "busy")) == (
        [1, 1, 2],
        [1, 2, 3, 4],
    )
    assert second.metric("series") == 2


def test_a_quiet_moment_does_not_let_a_live_series_be_reclaimed(scene):
    scene.create()
    other = scene.create(f"{scene.name}.in.other")
    scene.produce("1", "live")
    worker = scene.worker(max_series=1, reclaim_after="1h")
    worker.wait_metric("observations_total")
    time.sleep(2)  # The worker judges a quiet partition's idleness twice a second.
    scene.produce("1", "new", other)
    worker.wait_for(
        lambda: worker.metric("rejected_total") + worker.metric("observations_total") > 1
    )
    assert worker.metric("rejected_total", reason="max_series") == 1


def test_a_silent_topic_is_evicted_too(scene):
    scene.create()
    scene.produce("1", "only")
    worker = scene.worker(series_ttl=1)
    worker.wait_metric("evicted_series_total")
    assert worker.metric("series") == 0
    wait_for(lambda: scene.stored("only").value() is None)
