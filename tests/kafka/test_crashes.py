"""Whatever happens to the workers, the output is that of one undisturbed run."""

import random
import re
import signal
import time

import pytest
from confluent_kafka import Producer

from growcast.formats.snapshot import decode_snapshot
from tests.support.scene import observations
from tests.support.workers import first_on_path

KEYS = [f"host-{n}" for n in range(12)]
NEW_PROTOCOL = {"kafka": {"group.protocol": "consumer"}}


def test_sigkill_at_random_moments(scene):
    scene.create(partitions=4)
    moments = random.Random(3)
    with scene.feeding(KEYS) as rows:
        for interval in (300, 1, 0.3):
            worker = scene.worker(snapshot_interval=interval)
            worker.wait_metric("observations_total")
            time.sleep(moments.uniform(0.3, 1.5))
            worker.kill()
        scene.worker().wait_metric("observations_total")
    scene.assert_undisturbed(rows)


def test_a_long_restore_survives_polling_limits_a_sigkill_and_a_joiner(scene):
    scene.create(partitions=4)
    rows = observations(KEYS, 200)
    scene.send(rows[:1200])
    first = scene.worker()
    scene.forecasts(1200)
    first.kill()
    holder = scene.hold_restores()
    scene.send(rows[1200:])

    impatient = {"kafka": {"max.poll.interval.ms": 6000}}
    killed = scene.worker(**impatient)
    killed.wait_metric("partitions", 4, state="restoring")
    assert killed.get("/readyz") == (503, "restoring 4 partitions\n")
    killed.kill()
    patient = scene.worker(**impatient)
    patient.wait_metric("partitions", 4, state="restoring")
    joiner = scene.worker(**impatient)
    joiner.wait_metric("partitions", 2, state="restoring")
    time.sleep(7)
    assert patient.get("/healthz")[0] == 200
    holder.abort_transaction()

    scene.assert_undisturbed(rows)
    assert patient.metric("rebalances_total", kind="lost") == 0
    assert (
        patient.metric("replayed_records_total") + joiner.metric("replayed_records_total") == 1200
    )


@pytest.mark.parametrize("protocol", [{}, NEW_PROTOCOL], ids=["classic", "consumer"])
def test_scaling_from_one_to_three_and_back_under_load(scene, protocol):
    scene.create(partitions=6)
    with scene.feeding(KEYS) as rows:
        first = scene.worker(**protocol)
        first.wait_metric("observations_total")
        others = [scene.worker(**protocol) for _ in range(2)]
        for worker in others:
            worker.wait_metric("partitions", 2, state="running")
        first.wait_for(lambda: first.metric("partitions") == 2)
        names = [
            s.labels["series"]
            for w in scene.workers
            for s in w.samples()
            if s.name == "growcast_series_value"
        ]
        assert len(names) == len(set(names)), "a revoked series leaves the metrics"
        for worker in others:
            worker.stop()
        first.wait_metric("partitions", 6, state="running")
    scene.assert_undisturbed(rows)
    assert "fenced" not in scene.logs().lower(), "a clean handover fences nobody"


@pytest.mark.parametrize("protocol", [{}, NEW_PROTOCOL], ids=["classic", "consumer"])
def test_a_frozen_worker_publishes_and_stores_nothing_stale(scene, protocol):
    scene.create(partitions=2)
    with scene.feeding(KEYS) as rows:
        frozen = scene.worker(snapshot_interval=0.5, **protocol)
        frozen.wait_metric("snapshots_total")
        frozen.send(signal.SIGSTOP)
        successor = scene.worker(snapshot_interval=0.5, **protocol)
        successor.wait_metric("snapshots_total", 2 * len(KEYS))
        frozen.send(signal.SIGCONT)
        frozen.wait_metric("rebalances_total", kind="lost")
        frozen.wait_metric("partitions", 1, state="running")
        successor.stop()
        frozen.wait_metric("partitions", 2, state="running")
    scene.assert_undisturbed(rows)
    steps = {}
    for message in scene.messages(scene.state):
        if message.value().startswith(b"GCSN"):
            steps.setdefault(message.key(), []).append(
                decode_snapshot(message.value()).cursor.steps
            )
    assert len(steps) == len(KEYS)
    assert all(history == sorted(history) for history in steps.values())


def test_a_worker_with_no_partitions_is_ready(scene):
    scene.create()
    scene.worker(**NEW_PROTOCOL).wait_ready()
    spare = scene.worker(**NEW_PROTOCOL).wait_ready()
    assert spare.metric("partitions") == 0


def test_a_successor_aborts_a_dead_workers_open_transaction(scene, rows):
    scene.create()
    scene.send(rows[:60])
    dead = scene.worker()
    dead.wait_metric("observations_total", 60)
    dead.kill()
    (own,) = re.findall(r"transactional id (\S+)", dead.log())
    left_open = Producer(
        {**scene.client, "transactional.id": own, "transaction.timeout.ms": 900_000}
    )
    left_open.init_transactions()
    left_open.begin_transaction()
    for partition in scene.partitions(scene.state):
        left_open.produce(scene.state, b"never committed", "key", partition=partition)
    left_open.flush()
    scene.send(rows[60:])
    scene.worker()
    scene.assert_undisturbed(rows)


def test_an_aborted_transaction_is_redone(scene):
    scene.create(partitions=2)
    with scene.feeding(KEYS) as rows:
        worker = scene.worker()
        worker.wait_metric("observations_total")
        (own,) = re.findall(r"transactional id (\S+)", worker.log())
        Producer({**scene.client, "transactional.id": own}).init_transactions()
        worker.wait_metric("commit_failures_total")
    scene.assert_undisturbed(rows)
    assert worker.metric("observations_total") == len(rows)


STICK_ONCE = """
import threading, confluent_kafka

calls = iter([threading.Event().wait])

class Producer(confluent_kafka.Producer):
    def send_offsets_to_transaction(self, *arguments):
        super().send_offsets_to_transaction(*arguments)
        next(calls, lambda: None)()

confluent_kafka.Producer = Producer
"""


def test_a_commit_that_ignores_its_timeout_is_given_up_and_redone(scene, rows, tmp_path):
    """librdkafka hangs so if the broker dies between the two requests that send the offsets."""
    (tmp_path / "sitecustomize.py").write_text(STICK_ONCE)
    scene.create()
    scene.send(rows)
    worker = scene.worker(env=first_on_path(tmp_path))
    scene.assert_undisturbed(rows)
    assert worker.metric("commit_failures_total") == 1
    worker.stop()


@pytest.mark.parametrize("delivery", ["exactly-once", "at-least-once"])
def test_a_full_producer_queue_only_slows_the_worker(scene, delivery):
    scene.create()
    rows = observations(KEYS, 100)
    scene.send(rows)
    worker = scene.worker(delivery=delivery, kafka={"queue.buffering.max.messages": 50})
    scene.assert_undisturbed(rows)
    assert worker.metric("commit_failures_total") == 0


@pytest.mark.parametrize("delivery", ["exactly-once", "at-least-once"])
def test_a_failed_delivery_never_commits_its_offset(scene, delivery):
    scene.create()
    scene.create(scene.output, max_message_bytes=100)
    rows = observations("a", 10)
    scene.send(rows)
    worker = scene.worker(delivery=delivery)
    worker.wait_metric("commit_failures_total", 2)
    assert scene.committed() <= 0
    assert worker.metric("observations_total") == 0
    assert "too large" in worker.log()
    scene.configure(scene.output, "max.message.bytes", 1_000_000)
    scene.assert_undisturbed(rows)


def test_at_least_once_loses_nothing_and_learns_nothing_twice(scene):
    scene.create(partitions=2)
    settings = {"delivery": "at-least-once", "commit_interval": 1, "snapshot_interval": 2}
    with scene.feeding(KEYS) as rows:
        for _ in range(2):
            worker = scene.worker(**settings)
            worker.wait_metric("snapshots_total")
            time.sleep(0.5)
            worker.kill()
        scene.worker(**settings)
    scene.assert_nothing_lost(rows)
