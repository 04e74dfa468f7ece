"""What repartitioning costs, and how long records must wait for each other."""

import json
import math
import multiprocessing
import os
import random
import statistics
import tempfile
import time
from contextlib import closing
from pathlib import Path

import msgspec
import numpy as np
from confluent_kafka import OFFSET_BEGINNING, Consumer, Producer, TopicPartition

from benchmarks.speed.gauges import cpu_seconds, peak_gigabytes
from benchmarks.speed.load import SHIPPED, values
from tests.support.scene import START, Scene
from tests.support.workers import WorkerProcess

SERIES, STEPS, ROUNDS = 1000, 600, 3
TICKS = 200
WEIGHTS = (8, 4, 2, 2, 1, 1)
"""The partitions' shares of a scattered topic."""


def cost(bootstrap):
    """The same backlog keyed and scattered, and merging by itself; medians of three."""
    costs = {"keyed": [], "scattered": []}
    with Scene(bootstrap) as source:
        topics = {name: source.create(f"{source.name}.{name}", len(WEIGHTS)) for name in costs}
        for name, topic in topics.items():
            _fill(source, topic, keyed=name == "keyed")
        for _ in range(ROUNDS):
            for name, topic in topics.items():
                costs[name].append(_run(bootstrap, topic))
        merging = statistics.median(
            _merge_alone(bootstrap, topics["scattered"]) for _ in range(ROUNDS)
        )
        for topic in topics.values():
            source.delete(topic)
    keyed = statistics.median(cpu for cpu, _ in costs["keyed"])
    for name, each in costs.items():
        cpu, memory = np.median(each, axis=0)
        print(f"  {name:10} {cpu:5.1f} µs, {cpu / keyed:.2f} times keyed; {memory:.2f} GB at most")
    print(f"  merging alone {merging:.1f} µs: one core passes on {1e6 / merging:,.0f} a second")


def _fill(scene, topic, keyed):
    dice, encode = random.Random(0), msgspec.json.encode
    for step in range(STEPS):
        for number, value in enumerate(values(SERIES, step)):
            if number % 50 == 0:
                (partition,) = dice.choices(range(len(WEIGHTS)), WEIGHTS)
            key = f"host-{number}"
            payload = encode({"key": key, "timestamp": START + 60_000 * step, "value": value})
            where = {"key": key} if keyed else {"partition": partition}
            scene.produce(payload, topic=topic, flush=False, **where)
    scene.producer.flush()


def _run(bootstrap, topic):
    """From the idle worker to the last forecast, as merging runs ahead of the models."""
    with Scene(bootstrap) as scene:
        scene.settings |= SHIPPED | {"metrics_max_series": 0}
        worker = scene.worker(topics=topic)
        worker.wait_metric("partitions")
        before = cpu_seconds(worker.process)
        while _count(worker, "observations_total") < SERIES * STEPS:
            time.sleep(1)
        cpu = (cpu_seconds(worker.process) - before) / (SERIES * STEPS)
        assert _count(worker, "rejected_total") == 0, worker.log()
        memory = peak_gigabytes(worker.process)
        worker.kill()
        _delete_own_topics(scene)
    return 1e6 * cpu, memory


def _merge_alone(bootstrap, topic):
    """A worker's CPU an observation when it merges, and leaves all models to others."""
    with Scene(bootstrap) as scene:
        scene.settings |= SHIPPED | {"metrics_max_series": 0}
        worker = scene.enter_context(_merger_only(scene.settings | {"topics": topic}))
        while not (first := _count(worker, "repartitioned_total")):
            time.sleep(0.05)
        before = cpu_seconds(worker.process)
        while (last := _count(worker, "repartitioned_total")) < SERIES * STEPS:
            time.sleep(0.2)
        cpu = (cpu_seconds(worker.process) - before) / (last - first)
        worker.kill()
        _delete_own_topics(scene)
    return 1e6 * cpu


def _merger_only(settings):
    """The worker, with the reading of repartition topics cut out."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "sitecustomize.py").write_text(
            "import growcast.pipeline.stream as s\ns.process_record = lambda *_: None\n"
        )
        path = os.pathsep.join(filter(None, [folder, os.environ.get("PYTHONPATH")]))
        worker = WorkerProcess(env={"PYTHONPATH": path}, **settings)
        worker.wait_log("connected")
    return worker


def _count(worker, name):
    lines = worker.get("/metrics")[1].splitlines()
    return sum(float(line.split()[-1]) for line in lines if line.startswith(f"growcast_{name}"))


def _delete_own_topics(scene):
    for topic in scene.admin.list_topics().topics:
        if topic.startswith(scene.name):
            scene.delete(topic)


def grace(bootstrap):
    """Late observations and delay, when three senders share 100 series and a partition is idle."""
    for linger, seconds in ((5, 0), (1000, 0), (1000, 0.5), (1000, 2)):
        with Scene(bootstrap) as scene:
            scene.settings |= SHIPPED
            scene.create(partitions=len(WEIGHTS))
            worker = scene.worker(repartition="always", grace=seconds)
            worker.wait_log("merging")
            delays = _delays(scene, linger)
            late = _count(worker, "rejected_total") / (100 * TICKS)
            worker.kill()
            _delete_own_topics(scene)
        p50, p99 = np.percentile(delays, [50, 99])
        print(
            f"  linger.ms={linger}, grace={seconds}: {late:.1%} late;"
            f" from sample to forecast {p50:.2f} s in the median, p99 {p99:.2f} s"
        )


def _delays(scene, linger):
    arguments = scene.client | {"linger.ms": linger}, scene.input
    feeder = multiprocessing.get_context("spawn").Process(target=_feed, args=arguments)
    delays, deadline = [], math.inf
    with closing(Consumer({**scene.client, "group.id": "reader"})) as reader:
        numbers = scene.partitions(scene.output)
        reader.assign([TopicPartition(scene.output, n, OFFSET_BEGINNING) for n in numbers])
        feeder.start()
        while time.monotonic() < deadline:
            messages, now = reader.consume(10_000, 0.01), time.time()
            delays += [now - json.loads(m.value())["timestamp"] / 1000 for m in messages[::5]]
            if not feeder.is_alive():
                deadline = min(deadline, time.monotonic() + 6)
    return delays


def _feed(client, topic):
    """Ten samples a second, each scrape by any sender, as behind a load balancer."""
    dice, producers = random.Random(0), [Producer(client) for _ in range(3)]
    for _ in range(TICKS):
        producer, now = dice.choice(producers), round(1000 * time.time())
        for number in range(100):
            payload = json.dumps(
                {"key": f"host-{number}", "timestamp": now, "value": dice.random()}
            )
            producer.produce(topic, payload, partition=dice.randrange(len(WEIGHTS) - 1))
        time.sleep(0.1)
    for producer in producers:
        producer.flush()
