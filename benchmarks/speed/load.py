"""Input for the benchmarks."""

import contextlib
import multiprocessing
import time

import msgspec
import numpy as np
from confluent_kafka import Producer

from growcast.formats.observation import Observation
from growcast.formats.snapshot import encode_snapshot
from growcast.kafka.state.task import StateKey, state_partition_of
from growcast.pipeline.learner import Learner
from growcast.pipeline.registry import Registry
from growcast.pipeline.rules import ModelOptions, Rules
from growcast.pipeline.series import Partition
from tests.support.scene import START, Scene

PARTITIONS = 4
WARM_STEPS = 3000
SHIPPED = {"session_timeout": 10, "partitions": 8}
"""The defaults, where the tests' scene has others."""


def values(count, step):
    noise = np.random.default_rng(step).normal(size=count)
    return (50 + 10 * np.sin(step / 9 + np.arange(count)) + noise).tolist()


def warm_series():
    """The snapshot and last record of a series that has all its experts."""
    learner, partition = Learner(Registry(Rules(ModelOptions()).plan, 1), 0), Partition("")
    for step in range(-WARM_STEPS, 0):
        observation = Observation(values(1, -step)[0], None, START + 60_000 * step)
        learner.observe(partition, observation, "series", START)
    *_, record = learner.flush()[0].records()
    return encode_snapshot(partition.snapshot(partition.series["series"])), record


@contextlib.contextmanager
def warm_scene(bootstrap, series, key_of="host-{}".format, snapshot=None):
    """An input topic, and a state topic that holds this many warm series."""
    with Scene(bootstrap) as scene:
        scene.settings |= SHIPPED
        scene.producer = Producer({**scene.client, "linger.ms": 20})
        scene.create(partitions=PARTITIONS)
        scene.create(scene.state, SHIPPED["partitions"], cleanup_policy="compact")
        scene.create(scene.output, SHIPPED["partitions"])
        snapshot = snapshot or warm_series()[0]
        for number in range(series):
            partition_id = scene.input, number % PARTITIONS
            key = StateKey(*partition_id, f"{scene.input}/{key_of(number)}").encode()
            state_partition = state_partition_of(partition_id, SHIPPED["partitions"], None)
            scene.produce(snapshot, key, scene.state, flush=False, partition=state_partition)
        scene.producer.flush()
        try:
            yield scene
        finally:
            for worker in scene.workers:
                worker.kill()
            for topic in (scene.input, scene.state, scene.output):
                scene.delete(topic)


def fill(scene, series, steps):
    encode = msgspec.json.encode
    for step in steps:
        for number, value in enumerate(values(series, step)):
            key = f"host-{number}"
            payload = encode({"key": key, "timestamp": START + 60_000 * step, "value": value})
            scene.produce(payload, key, flush=False, partition=number % PARTITIONS)
    scene.producer.flush()


@contextlib.contextmanager
def steady(scene, series, rate):
    """Send `rate` observations a second from another process, timed by their Kafka records."""
    arguments = scene.client, scene.input, series, rate
    feeder = multiprocessing.get_context("spawn").Process(target=_feed, args=arguments, daemon=True)
    feeder.start()
    try:
        yield
    finally:
        feeder.kill()
        feeder.join()


def _feed(client, topic, series, rate):
    producer, started, sent = Producer({**client, "linger.ms": 20}), time.monotonic(), 0
    payloads = [b'{"value":%r}' % values(1, step)[0] for step in range(997)]
    while True:
        due = round((time.monotonic() - started) * rate)
        for count in range(sent, due):
            step, number = divmod(count, series)
            payload = payloads[(step + number) % len(payloads)]
            producer.produce(topic, payload, f"host-{number}", number % PARTITIONS)
        sent = due
        producer.poll(0)
        time.sleep(0.005)
