"""Latency, idleness and start-up."""

import json
import resource
import statistics
import tempfile
import threading
import time
from contextlib import closing

import numpy as np
from confluent_kafka import OFFSET_END, Consumer, TopicPartition

from benchmarks.speed.cost import RECORDS, run_growcast
from benchmarks.speed.gauges import cpu_seconds
from benchmarks.speed.load import fill, steady, warm_scene
from tests.support.workers import growcast


def latency(bootstrap):
    """Input to committed forecast at half load; snapshots every 10 s, scrapes every 5."""
    with warm_scene(bootstrap, 1000) as scene:
        fill(scene, 1000, range(RECORDS // 1000))
        rate = run_growcast(scene)[1] / 2
    with warm_scene(bootstrap, 1000) as scene:
        worker, done = scene.worker(snapshot_interval=10).wait_ready(), threading.Event()

        def scrape():
            while not done.wait(5):
                worker.get("/metrics")

        with steady(scene, 1000, rate):
            time.sleep(5)
            threading.Thread(target=scrape).start()
            delays = _delays(scene, seconds=40)
            done.set()
        p50, p99 = np.percentile(delays, [50, 99])
        print(
            f"  at {rate:,.0f} a second: median {p50:.0f} ms, p99 {p99:.0f} ms,"
            f" most {max(delays):.0f} ms, with {worker.metric('snapshots_total'):.0f} snapshots"
        )


def _delays(scene, seconds):
    """As a read_committed reader of one output partition sees them."""
    delays, deadline = [], time.monotonic() + seconds
    with closing(Consumer({**scene.client, "group.id": "reader"})) as reader:
        reader.assign([TopicPartition(scene.output, 0, OFFSET_END)])
        while time.monotonic() < deadline:
            messages, now = reader.consume(10_000, 0.005), time.time() * 1000
            delays += [now - json.loads(message.value())["timestamp"] for message in messages[::5]]
    return delays


def idle(bootstrap):
    """A worker with 1,000 series and no input, for 30 s."""
    with warm_scene(bootstrap, 1000) as scene:
        print(f"  {idle_share(scene.worker().wait_ready()):.2%} of a core")


def idle_share(worker, seconds=30):
    time.sleep(2)
    before = cpu_seconds(worker.process)
    time.sleep(seconds)
    return (cpu_seconds(worker.process) - before) / seconds


def start(bootstrap):
    """Once compiled; the median of five."""
    ready, helped = [], []
    for _ in range(5):
        with warm_scene(bootstrap, 1) as scene:
            started = time.monotonic()
            scene.worker().wait_ready()
            ready.append(time.monotonic() - started)
        started = time.monotonic()
        growcast("--help")
        helped.append(time.monotonic() - started)
    print(
        f"  ready in {statistics.median(ready):.2f} s; --help in {statistics.median(helped):.2f} s"
    )


def compilation(_):
    """CPU time of a first backtest over a later one's, and what lead times then add."""
    table = "timestamp,value\n2025-01-01,1\n2025-01-02,3\n"

    def seconds(cache, **settings):
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        done = growcast("backtest", "-", stdin=table, env={"NUMBA_CACHE_DIR": cache}, **settings)
        assert done.returncode == 0, done.stderr
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - sum(before[:2])

    with tempfile.TemporaryDirectory() as cache:
        first, later, leads = seconds(cache), seconds(cache), seconds(cache, lead_times="1d")
    print(f"  {first - later:.1f} s, and {leads - later:.1f} s more for lead times")
