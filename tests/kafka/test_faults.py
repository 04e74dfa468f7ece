"""What real clusters and their operators do to a worker, other than kill it."""

import json
import random
import time

import pytest
from confluent_kafka import OFFSET_END, Producer
from confluent_kafka.admin import NewPartitions

from growcast.kafka.state.task import state_partition_of
from tests.support.scene import by_series, observations
from tests.support.workers import first_on_path, wait_for

KEYS = [f"host-{n}" for n in range(12)]


def last_words(worker):
    assert worker.process.wait(240) == 1, worker.log()
    assert "Traceback" not in worker.log()
    return worker.log().splitlines()[-1]


def test_a_worker_whose_static_id_is_taken_exits_and_says_so(scene, rows):
    static = {"kafka": {"group.instance.id": "one"}}
    scene.create()
    scene.send(rows[:60])
    first = scene.worker(**static)
    scene.forecasts(60)
    scene.worker(**static)
    assert "same group.instance.id" in last_words(first)
    scene.send(rows[60:])
    scene.assert_undisturbed(rows)


def test_a_static_id_that_the_new_protocol_has_not_released_is_named(scene):
    static = {"kafka": {"group.instance.id": "one", "group.protocol": "consumer"}}
    scene.create()
    scene.worker(**static).wait_ready()
    assert "has yet to time out" in last_words(scene.worker(**static))


@pytest.mark.parametrize("known", [True, False], ids=["as set", "as refused"])
def test_a_backlog_and_a_dead_letter_pass_small_size_limits(scene, known):
    scene.create()
    for topic in (scene.output, scene.rejected):
        scene.create(topic, max_message_bytes=100_000)
    scene.create(scene.state, cleanup_policy="compact")
    rows = observations(KEYS, 300)
    scene.produce(b"{" + random.Random(0).randbytes(200_000))
    scene.send(rows)
    # With manage_topics off it reads no topic's settings, as when it lacks the ACL.
    worker = scene.worker(manage_topics=known, kafka={"linger.ms": 500})
    scene.assert_undisturbed(rows)
    assert len(scene.messages(scene.rejected, len)) == 1
    assert ("too large" in worker.log()) != known
    assert "Erroneous state" not in worker.log()


def test_a_second_group_is_refused_the_first_ones_state(stopped, rows):
    other = {"group_id": f"{stopped.name}.other", "output_topic": f"{stopped.name}.other.out"}
    words = last_words(stopped.worker(state_topic=stopped.state, **other))
    assert f"for the group '{stopped.name}'" in words
    assert stopped.messages(other["output_topic"]) == []
    stopped.send(rows[60:])
    stopped.worker()
    stopped.assert_undisturbed(rows)


def test_input_deleted_in_the_middle_of_a_replay_is_reported(scene):
    scene.create()
    rows = observations("a", 1001)
    for start in range(0, 1000, 5):
        scene.send(rows[start : start + 5])
    first = scene.worker(snapshot_interval=1e9)
    first.wait_metric("observations_total", 1000)
    first.kill()
    a_batch_at_a_time = {"max.partition.fetch.bytes": 100, "fetch.min.bytes": 1_000_000}
    second = scene.worker(kafka={**a_batch_at_a_time, "fetch.wait.max.ms": 300})
    second.wait_metric("replayed_records_total")
    scene.delete_records(990)
    second.wait_metric("state_events_total", event="input_gone")
    assert "offsets 0 to 989 are gone" in second.log()
    scene.send(rows[1000:])
    assert scene.forecasts(1001)[-1]["timestamp"] == rows[-1]["timestamp"]


END_IN_A_GAP = """
from growcast.kafka.state import load

def extents(*arguments, real=load.extents):
    spans = yield from real(*arguments)
    return {partition: (low, end + 1) for partition, (low, end) in spans.items()}

load.extents = extents
"""


def test_a_state_partition_that_ends_in_a_gap_restores(stopped, rows, tmp_path):
    """Emulated: Kafka's cleaner leaves such a gap only before an empty active segment."""
    (tmp_path / "sitecustomize.py").write_text(END_IN_A_GAP)
    stopped.send(rows[60:])
    stopped.worker(env=first_on_path(tmp_path))
    stopped.assert_undisturbed(rows)


def test_a_producers_transactions_are_no_lag_no_gap_and_no_bar_to_eviction(scene, rows):
    scene.create()
    upstream = Producer({**scene.client, "transactional.id": f"{scene.name}.upstream"})
    upstream.init_transactions()

    def send(part, end):
        upstream.begin_transaction()
        for row in part:
            upstream.produce(scene.input, json.dumps(row), row["key"])
        upstream.flush()
        end()

    send(rows[:60], upstream.commit_transaction)
    first = scene.worker()
    first.wait_for(lambda: first.metric("observations_total") and scene.committed() == 61)
    first.wait_for(lambda: first.metric("lag_records") == 0)
    first.stop()
    scene.delete_records(61)
    send(rows[60:90], upstream.abort_transaction)
    second = scene.worker(series_ttl=1)
    second.wait_metric("evicted_series_total", 2)
    assert (second.metric("lag_records"), second.metric("state_events_total")) == (0, 0)


@pytest.mark.parametrize("delivery", ["exactly-once", "at-least-once"])
def test_state_that_is_purged_or_deleted_under_a_worker_is_written_again(scene, delivery):
    scene.create()
    scene.create(scene.state, cleanup_policy="compact,delete")
    idle = observations(["idle"], 31)
    scene.send(idle[:30])
    with scene.feeding("ab") as rows:
        worker = scene.worker(delivery=delivery)
        worker.wait_metric("observations_total", 40)
        scene.delete_records(OFFSET_END, scene.state)
        worker.wait_metric("state_events_total", event="state_lost")
        worker.wait_metric("snapshots_total", 3)
        before = worker.metric("snapshots_total")
        scene.admin.delete_topics([scene.state])[scene.state].result()
        worker.wait_metric("state_events_total", 2, event="state_lost")
        worker.wait_metric("snapshots_total", before + 3)
        assert worker.metric("restore_duration_seconds_count") == 1, worker.log()
    worker.stop()
    scene.delete_records(scene.committed())  # So that nothing can be learned again.
    scene.send(idle[30:])
    successor = scene.worker(delivery=delivery)
    scene.assert_undisturbed(idle + rows)
    assert successor.metric("state_events_total") == 0


NO_WATCH = "from growcast.kafka.clients import cluster; cluster._INTERVAL = 1e6"


def test_a_purge_that_a_killed_worker_never_noticed_is_reported_and_made_good(scene, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(NO_WATCH)
    scene.create()
    scene.create(scene.state, cleanup_policy="compact,delete")
    idle, busy = observations(["idle"], 31), observations(["busy"], 200)
    scene.send(idle[:30])
    first = scene.worker(env=first_on_path(tmp_path), snapshot_interval=0.2)
    first.wait_metric("snapshots_total")
    first.wait_for(lambda: first.metric("snapshot_age_seconds") == 0 and scene.committed() == 30)
    scene.delete_records(OFFSET_END, scene.state)
    scene.send(busy)
    first.wait_metric("observations_total", 230)
    assert first.metric("state_events_total") == 0
    first.kill()
    scene.send(idle[30:])
    second = scene.worker()
    scene.assert_undisturbed(idle + busy)
    assert second.metric("state_events_total", event="state_lost") == 1
    second.stop()
    third = scene.worker().wait_ready()
    assert third.metric("state_events_total") == 0


def test_state_is_found_after_its_topic_has_grown_and_the_offsets_are_gone(stopped, rows):
    before = stopped.stored("a").partition()
    size = next(n for n in range(3, 99) if state_partition_of((stopped.input, 0), n, None) > before)
    stopped.admin.create_partitions([NewPartitions(stopped.state, size)])[stopped.state].result()
    wait_for(lambda: len(stopped.partitions(stopped.state)) == size)
    stopped.wait_until_empty()
    stopped.admin.delete_consumer_groups([stopped.name])[stopped.name].result()
    stopped.send(rows[60:])
    stopped.worker().wait_metric("state_events_total", event="offsets_expired")
    stopped.assert_undisturbed(rows)


def test_many_slow_series_are_not_held_to_a_few_snapshots_a_commit(scene):
    scene.create()
    scene.send(observations([str(n) for n in range(4000)], 1))
    worker = scene.worker(commit_interval=3, snapshot_interval=3, metrics_max_series=0)
    worker.wait_metric("snapshots_total", 4000)
    assert worker.metric("commit_duration_seconds_count") < 4000 / 256


def test_a_record_stamped_ahead_evicts_no_model(scene):
    scene.create()
    now = round(time.time() * 1000)
    for step in range(3):
        for key in "ab":
            scene.produce(str(step), key, timestamp=now + step)
        if step == 1:
            scene.produce("1", "ahead", timestamp=now + 30 * 60_000)
    worker = scene.worker(series_ttl=600)
    records = by_series(scene.forecasts(7))
    assert [records[f"{scene.input}/{key}"][-1]["step"] for key in "ab"] == [3, 3]
    assert worker.metric("evicted_series_total") == 0
