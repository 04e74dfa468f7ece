"""What repartitioning costs, and how long records must wait for each other."""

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

from benchmarks.speed.load import SHIPPED, cpu_seconds, peak_gigabytes, values
from tests.support.scene import START, Scene
from tests.support.workers import WorkerProcess

SERIES, STEPS, ROUNDS = 1000, 600, 3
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
            "import growcast.pipeline.stream as s\ns.process_parcel = lambda *_: None\n"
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


def disorder(bootstrap):
    """How long after a record one that was sent before it appears on another partition."""
    for linger in (5, 100, 1000):
        with Scene(bootstrap) as scene:
            scene.create(partitions=len(WEIGHTS))
            waits = _waits(scene, linger, seconds=20)
            scene.delete(scene.input)
        p99, most = np.percentile(waits, [99, 100])
        print(
            f"  linger.ms={linger}: p99 {p99:.3f} s, most {most:.3f} s, of {len(waits):,} records"
        )


def _waits(scene, linger, seconds):
    arguments = scene.client | {"linger.ms": linger}, scene.input, seconds
    feeder = multiprocessing.get_context("spawn").Process(target=_feed, args=arguments)
    arrivals = {}
    with closing(Consumer({**scene.client, "group.id": "reader"})) as reader:
        reader.assign(
            [TopicPartition(scene.input, n, OFFSET_BEGINNING) for n in range(len(WEIGHTS))]
        )
        feeder.start()
        while (messages := reader.consume(10_000, 0.01)) or feeder.is_alive():
            arrivals |= dict.fromkeys((int(m.value()) for m in messages), time.monotonic())
    times = np.array([arrivals[number] for number in sorted(arrivals)])
    return np.maximum.accumulate(times) - times


def _feed(client, topic, seconds):
    """Bursts with no key, as from scrapes."""
    producer = Producer(client)
    for burst in range(10 * seconds):
        for number in range(500 * burst, 500 * (burst + 1)):
            producer.produce(topic, str(number))
        time.sleep(0.1)
    producer.flush()
