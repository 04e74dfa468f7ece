"""Commands as the first client of a broker, which makes its group coordinator only when asked."""

import os

import pytest

from tests.prometheus.servers import real_prometheus
from tests.support.broker import JvmCluster, has_jvm
from tests.support.scene import Scene

pytestmark = pytest.mark.xdist_group("new broker")


@pytest.fixture
def scene():
    if not has_jvm():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("install Java 17 and Maven")
    # Kafka's default. The more there are, the longer it answers that it is not the coordinator.
    slow_start = {"offsets.topic.num.partitions": 50}
    with JvmCluster(properties=slow_start) as cluster, Scene(cluster.bootstrap) as made:
        yield made


def test_publishing_a_query_waits_for_the_coordinator(scene, tmp_path):
    with real_prometheus(tmp_path) as prometheus:
        source = {"prometheus_url": prometheus.url, "query": "load"}
        result = scene.command("publish", topic=scene.input, **source)
    assert result.returncode == 0, result.stderr
    assert f"Sent {len(scene.messages(scene.input, len))} observations" in result.stdout


def test_resetting_state_that_was_copied_in_waits_for_the_coordinator(scene):
    scene.produce(b"a snapshot", f"{scene.input}/0/{scene.input}/a", scene.create(scene.state))
    result = scene.command("state", "reset", "*")
    assert (result.returncode, result.stdout) == (0, "Reset 1 series\n"), result.stderr
