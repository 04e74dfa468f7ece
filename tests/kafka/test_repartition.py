"""Scattered topics give what `backtest` gives, whatever happens to the workers."""

import json
import random
import time
import uuid

from confluent_kafka import Producer
from confluent_kafka.admin import NewPartitions

from tests.support.scene import START, backtest, by_series, observations
from tests.support.workers import wait_for

KEYS = [f"load{{host=h{n}}}" for n in range(12)]
QUICK = {"grace": 1, "partitions": 4}


def scatter(scene, rows, weights, key=lambda: None, seed=0):
    """As a sticky partitioner does: a run of records to each partition."""
    dice, number = random.Random(seed), None
    for row in rows:
        if number is None or dice.random() < 0.2:
            (number,) = dice.choices(range(len(weights)), weights)
        scene.produce(json.dumps(row), key(), partition=number, flush=False)
    assert scene.producer.flush(120) == 0


def repartition_topic(scene):
    return f"{scene.name}.repartition.{scene.input}"


def test_an_uneven_backlog_and_live_input_through_kills_and_rebalances(scene):
    scene.create(partitions=5)
    weights = [20, 5, 1, 0.1, 0]
    scene.send = lambda rows: scatter(scene, rows, weights, seed=rows[0]["timestamp"])
    with scene.feeding(KEYS, steps_a_second=20) as rows:
        time.sleep(2)
        first = scene.worker(**QUICK, snapshot_interval=1)
        first.wait_metric("observations_total")
        second = scene.worker(**QUICK)
        second.wait_metric("observations_total")
        first.wait_for(lambda: first.metric("partitions") == 2 == second.metric("partitions"))

        def merging():
            before = [w.metric("repartitioned_total") for w in (first, second)]
            time.sleep(0.5)
            after = [w.metric("repartitioned_total") for w in (first, second)]
            return [w for w, a, b in zip((first, second), after, before, strict=True) if a > b]

        first.wait_for(merging)[-1].kill()
        third = scene.worker(**QUICK)
        third.wait_metric("observations_total")
        (survivor,) = [w for w in (first, second) if w.process.poll() is None]
        survivor.stop()
    scene.assert_undisturbed(rows)
    assert scene.messages(scene.rejected) == []
    third.wait_for(lambda: sum(max(0, scene.committed(n)) for n in range(5)) == len(rows))


def test_random_keys_and_bad_records_beside_a_keyed_topic(scene):
    scene.create(partitions=3)
    by_host = scene.create(f"{scene.name}.in.by-host", partitions=3)
    worker = scene.worker(**QUICK).wait_ready()
    rows = observations(KEYS, 30)
    for row in rows:
        scene.produce(json.dumps(row), row["key"][10:-1], by_host, flush=False)
    scatter(scene, rows, [1, 1, 1], key=lambda: uuid.uuid4().hex)
    scene.forecasts(2 * len(rows))
    late = {**rows[0], "timestamp": START + 1}
    scene.produce(b"{not json", partition=1)
    scene.produce(json.dumps(late), partition=2)

    letters = scene.messages(scene.rejected, lambda seen: len(seen) == 2)
    found = {dict(each.headers())["growcast.reason"]: each for each in letters}
    assert found[b"unreadable"].value() == b"{not json"
    assert json.loads(found[b"late"].value()) == late
    origin = dict(found[b"late"].headers())
    assert (origin["growcast.topic"].decode(), origin["growcast.partition"]) == (scene.input, b"2")
    assert by_series(scene.forecasts()) == backtest(rows, scene.input) | backtest(rows, by_host)
    assert not scene.partitions(f"{scene.name}.repartition.{by_host}")
    assert worker.metric("split_topic") == 0


def test_a_topic_with_state_stays_in_place_until_told_and_then_keeps_its_models(scene):
    scene.create(partitions=3)
    rows, strays = observations(KEYS, 40), observations(["stray"], 12)
    scene.send(rows[:240])
    first = scene.worker(**QUICK)
    scene.forecasts(240)
    for number, row in enumerate(strays):
        scene.produce(json.dumps(row), partition=number % 3)
    first.wait_log("is on two partitions")
    assert first.metric("split_topic", topic=scene.input) == 1
    scene.forecasts(252)
    assert not scene.partitions(repartition_topic(scene))

    scene.worker(**QUICK, repartition="always")
    first.wait_log("repartitioning")
    first.wait_for(lambda: "merging" in scene.logs())
    scatter(scene, rows[240:], [1, 1, 1])
    found = by_series(scene.forecasts(len(rows) + 12))
    del found[f"{scene.input}/stray"]
    assert found == backtest(rows, scene.input)
    names = [line.split()[0] for line in scene.command("state", "list").stdout.splitlines()]
    assert sum(name.startswith(scene.input) for name in names) == len(KEYS) + 1


JOINS = """
[[rules]]
match = "*/requests{*"
aggregate = "sum"
transform = "diff"
keep_labels = ["job"]
every = "2m"

[[rules]]
match = "*/queue{*"
drop_labels = ["run"]
"""


def test_joined_series_of_a_keyed_topic_equal_backtest_through_a_kill(scene, tmp_path):
    (config := tmp_path / "rules.toml").write_text(JOINS)
    keys = [f"requests{{job=j{n % 2},pod=p{n}}}" for n in range(8)]
    rows = observations([*keys, "queue", "plain"], 90)
    for number, row in enumerate(rows):
        if row["key"] == "queue":
            row["key"] = f"queue{{run=r{number // 70}}}"
    expected = backtest(sorted(rows, key=lambda row: row["key"]), scene.input, config=config)
    assert sorted(map(len, expected.values())) == [43, 43, 90, 90]

    scene.create(partitions=3)
    scene.send(rows[:300])
    first = scene.worker(**QUICK, config=config, snapshot_interval=1)
    first.wait_metric("snapshots_total", 4)
    first.stop()
    scene.send(rows[300:600])
    second = scene.worker(**QUICK, config=config)
    second.wait_metric("observations_total", 80)
    second.kill()
    scene.send(rows[600:])
    scene.worker(**QUICK, config=config)
    assert by_series(scene.forecasts(266)) == expected


def test_a_histogram_whose_sum_is_dropped_still_has_its_mean(scene, tmp_path):
    config = tmp_path / "rules.toml"
    config.write_text('counters = "auto"\n[[rules]]\nmatch = "*_sum{*"\naction = "drop"\n')
    rows = [
        {"key": f"wait_{half}{{job=till}}", "timestamp": START + 60_000 * n, "value": each * n}
        for n in range(20)
        for half, each in (("sum", 30), ("count", 10))
    ]
    scene.create(partitions=3)
    scatter(scene, rows, [1, 1, 1])
    scene.worker(**QUICK, config=config).wait_metric("observations_total", 19)
    found = by_series(scene.forecasts(38, timeout=20))
    assert {name: [record["value"] for record in own] for name, own in found.items()} == {
        f"{scene.input}/wait:mean{{job=till}}": 19 * [3],
        f"{scene.input}/wait_count{{job=till}}": 19 * [10 / 60],
    }


def test_a_topic_that_grows_from_one_partition_keeps_its_models(scene):
    scene.create()
    rows = observations(KEYS, 30)
    scatter(scene, rows[:120], [1])
    worker = scene.worker(**QUICK, delivery="at-least-once")
    scene.forecasts(120)
    assert not scene.partitions(repartition_topic(scene))
    scene.admin.create_partitions([NewPartitions(scene.input, 3)])[scene.input].result()
    scene.producer = Producer(scene.client)
    wait_for(
        lambda: len(scene.producer.list_topics(scene.input).topics[scene.input].partitions) == 3
    )
    scatter(scene, rows[120:132], [0, 1, 1])
    worker.wait_log("merging")
    scatter(scene, rows[132:], [1, 1, 1])
    scene.assert_undisturbed(rows)


def test_without_its_topic_a_scattered_one_is_read_in_place(scene):
    scene.create(partitions=2)
    for topic in (scene.output, scene.state, scene.rejected):
        scene.create(topic)
    scatter(scene, observations("a", 40), [1, 1])
    worker = scene.worker(manage_topics=False)
    worker.wait_metric("observations_total", 40)
    worker.wait_metric("unkeyed_records_total", 40, topic=scene.input)
    assert worker.metric("feature_disabled", feature="repartition") == 1
    assert worker.log().count(f"--create --topic {repartition_topic(scene)}") == 1
    assert worker.log().count("set a message key") == 1
    assert len([s for s in worker.samples() if s.name == "growcast_series_value"]) == 1
