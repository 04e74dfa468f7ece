"""A change of the group costs the workers that stay neither a commit nor a model."""

import contextlib
import re

import pytest
from confluent_kafka import Consumer, Producer

from tests.support.workers import wait_for

KEYS = [f"host-{n}" for n in range(12)]
CLASSIC = {"partition.assignment.strategy": "cooperative-sticky", "heartbeat.interval.ms": 100}
NEW = {"group.protocol": "consumer"}


def join_and_leave(scene, topic, protocol):
    """As a member that wants another topic: the group changes, and no input partition moves."""
    member = Consumer({**scene.client, "group.id": scene.name, **protocol})
    with contextlib.closing(member):
        member.subscribe([topic])
        wait_for(lambda: member.poll(0.01) or member.assignment())


@pytest.mark.parametrize(
    ("protocol", "delivery"),
    [(CLASSIC, "exactly-once"), (NEW, "exactly-once"), (CLASSIC, "at-least-once")],
    ids=["classic", "consumer", "at-least-once"],
)
def test_joins_and_leaves_under_load_fail_no_commit(scene, protocol, delivery):
    scene.create(partitions=2)
    other = scene.create(f"{scene.name}.other")
    kafka = NEW if protocol is NEW else {"heartbeat.interval.ms": 100}
    with scene.feeding(KEYS) as rows:
        worker = scene.worker(delivery=delivery, commit_interval=0.01, kafka=kafka)
        worker.wait_metric("observations_total")
        for _ in range(25):
            join_and_leave(scene, other, protocol)
    scene.assert_undisturbed(rows)
    assert worker.metric("commit_failures_total") == 0, worker.log()
    assert worker.metric("restore_duration_seconds_count") == 1, worker.log()


def test_an_offset_that_names_a_live_worker_does_not_fence_it(scene):
    """A partition that is revoked while it restores is not handed over, and keeps that name."""
    scene.create(partitions=2)
    with scene.feeding(KEYS) as rows:
        first = scene.worker(snapshot_interval=0.5)
        first.wait_metric("snapshots_total")
        blocker = scene.hold_restores()
        (own,) = re.findall(r"transactional id (\S+)", first.log())
        Producer({**scene.client, "transactional.id": own}).init_transactions()
        first.wait_metric("partitions", 2, state="restoring")
        second = scene.worker()
        second.wait_metric("partitions", state="restoring")
        blocker.abort_transaction()
        for worker in (first, second):
            worker.wait_metric("partitions", state="running")
    scene.assert_undisturbed(rows)
    assert [worker.metric("commit_failures_total") for worker in (first, second)] == [1, 0]
