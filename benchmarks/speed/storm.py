"""All the series of a worker in trouble at once."""

import json
import time

import msgspec
import numpy as np

from benchmarks.speed.gauges import peak_gigabytes
from benchmarks.speed.load import PARTITIONS, WARM_STEPS, warm_scene
from growcast.formats.observation import Observation
from growcast.formats.snapshot import encode_snapshot
from growcast.pipeline.learner import Learner
from growcast.pipeline.registry import Registry
from growcast.pipeline.rules import ModelOptions, Rules
from growcast.pipeline.series import Partition

SERIES, METRICS = 100_000, 50
_MINUTE, _STEPS = 60_000, 6
_SILENCE = 30


def storm(bootstrap):
    """100,000 series of 2,000 hosts go on, fall to zero, or stop."""
    for trouble in ("none", "fall", "stop"):
        start = round(time.time() * 1000)
        with warm_scene(bootstrap, SERIES, _key, _steady_until(start)) as scene:
            print(f"  {trouble}: {_run(scene, start, trouble)}", flush=True)


def _run(scene, start, trouble):
    worker = scene.worker(silence_after=_SILENCE if trouble == "stop" else 0)
    # Input waits for the worker, or it would find its restored series silent.
    _send(scene, start, 0, 50)
    worker.wait_ready().wait_metric("observations_total", SERIES)
    began, paged = time.time(), ""
    for step in range(1, _STEPS):
        _send(scene, start, step, 0 if trouble == "fall" else 50)
        if step == 1 and trouble == "fall":
            paged = f", the page {_page_time(scene) - began:.1f} s after the first zero was sent"
    if trouble == "stop":
        began = time.time() + _SILENCE
        paged = f", the page {_page_time(scene) - began:.1f} s after the silence limit"
    worker.wait_metric("observations_total", _STEPS * SERIES)
    worker.wait_for(lambda: time.sleep(5) or not worker.metric("problem_lag_notes"), 600)
    time.sleep(10)
    events = scene.messages(scene.problems)
    return (
        f"peak {peak_gigabytes(worker.process):.2f} GB,"
        f" {worker.metric('incidents_opened_total'):,.0f} incidents, {len(events)} problem events,"
        f" {worker.metric('pages_total'):.0f} pages,"
        f" {worker.metric('commit_failures_total'):.0f} failed commits{paged}"
    )


def _page_time(scene):
    def pages(seen):
        return [m for m in seen if json.loads(m.value())["severity"] == "critical"]

    return pages(scene.messages(scene.problems, pages, 600))[0].timestamp()[1] / 1000


def _key(number):
    return f"m{number % METRICS}{{host=h{number // METRICS}}}"


def _steady_until(end):
    learner, partition = Learner(Registry(Rules(ModelOptions()).plan, 1), 0), Partition("")
    noise = np.random.default_rng(0).normal(size=WARM_STEPS)
    for step in range(-WARM_STEPS, 0):
        at = end + _MINUTE * step
        learner.observe(partition, Observation(50 + noise[step], None, at), "series", at)
    learner.flush()
    return encode_snapshot(partition.snapshot(partition.series["series"]))


def _send(scene, start, step, level):
    values = level + np.random.default_rng(step).uniform(-1, 1, SERIES) * bool(level)
    for number, value in enumerate(values.tolist()):
        payload = msgspec.json.encode({"timestamp": start + _MINUTE * step, "value": value})
        scene.produce(payload, _key(number), flush=False, partition=number % PARTITIONS)
    scene.producer.flush()
