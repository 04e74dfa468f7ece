"""Workers of the last release and of this one in one group."""

import pytest

from tests.support.released import COMMIT, released_environment
from tests.support.scene import by_series

KEYS = [f"host-{n}" for n in range(12)]


def test_a_rolling_upgrade_loses_nothing_and_the_way_back_writes_nothing(scene):
    if (released := released_environment()) is None:
        pytest.skip(f"this clone lacks the commit {COMMIT}")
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
    records = by_series(scene.forecasts(len(rows)))
    for key in KEYS:
        sent = [(row["timestamp"], row["value"]) for row in rows if row["key"] == key]
        own = records[f"{scene.input}/{key}"]
        assert [(record["timestamp"], record["value"]) for record in own] == sent
        assert [record["step"] for record in own] == [*range(1, len(sent) + 1)]
    assert new.metric("state_events_total") == new.metric("commit_failures_total") == 0

    new.stop()
    before = len(scene.messages(scene.state)), len(scene.forecasts())
    scene.produce("1", KEYS[0])
    assert scene.command("run", http_port=0, env=released).returncode == 1
    assert (len(scene.messages(scene.state)), len(scene.forecasts())) == before
