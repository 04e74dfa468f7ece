"""CPU and memory an observation."""

import contextlib
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

from benchmarks.speed.gauges import hold, measure, measure_in_turns, peak_gigabytes
from benchmarks.speed.load import SHIPPED, fill, warm_scene, warm_series
from growcast.formats.forecast import encode_forecast

HERE = Path(__file__).parent
RECORDS = 1_000_000
ROUNDS = 3


def peers_python():
    """The peers get an environment of their own, as Quix pins an older Kafka client."""
    home = HERE.parent.parent / ".venv-peers"
    subprocess.run([sys.executable, "-m", "venv", home], check=True)
    subprocess.run([home / "bin/pip", "install", "-qr", HERE / "requirements.txt"], check=True)
    return home / "bin/python"


@contextlib.contextmanager
def run_peer(scene, python, script, argument):
    """Yields its process and its output topic."""
    target = scene.create(f"{scene.name}.{script}.{time.time_ns()}", SHIPPED["partitions"])
    bootstrap = scene.client["bootstrap.servers"]
    with subprocess.Popen(
        [python, "-Wignore", HERE / script, bootstrap, scene.input, target, argument]
    ) as peer:
        try:
            yield peer, target
        finally:
            peer.kill()
            scene.delete(target)


def run_growcast(scene, workers=1):
    processes = [scene.worker().process for _ in range(workers)]
    return measure(scene, processes, scene.output, 0.2 * RECORDS, 0.95 * RECORDS)


def against_bare_loop(bootstrap):
    """1,000 warm series, beside a loop that only copies; the median of three rounds."""
    template = encode_forecast(warm_series()[1]).decode()
    print(f"  records of {len(template)} bytes")
    _compare(bootstrap, {"bare loop": (sys.executable, "bare_loop.py", template)})


def against_quix(bootstrap):
    """The same, beside Quix Streams with River."""
    quix = peers_python()
    peers = {
        "Quix + River, dict": (quix, "quix_river.py", "dict"),
        "Quix + River, state store": (quix, "quix_river.py", "store"),
    }
    _compare(bootstrap, peers)


def _compare(bootstrap, peers):
    costs = np.array([_round(bootstrap, peers.values()) for _ in range(ROUNDS)])
    print(f"  {'growcast':26} {np.median(costs[:, -1]):7.1f} µs")
    for name, cost in zip(peers, costs.T, strict=False):
        ratios = costs[:, -1] / cost
        print(
            f"  {name:26} {np.median(cost):7.1f} µs; growcast costs {np.median(ratios):.2f} times"
            f" this ({ratios.min():.2f} to {ratios.max():.2f})"
        )


def _round(bootstrap, peers):
    """The worker comes last, as its group would not wait for it while the others start."""
    with warm_scene(bootstrap, 1000) as scene, contextlib.ExitStack() as stack:
        fill(scene, 1000, range(2 * RECORDS // 1000))
        rivals = [hold(scene, *stack.enter_context(run_peer(scene, *peer))) for peer in peers]
        worker = hold(scene, scene.worker().process, scene.output)
        return measure_in_turns(scene, [*rivals, worker], 1.5 * RECORDS)


def many_series(bootstrap):
    """1,000 against 100,000 warm series."""
    costs = []
    for series in (1000, 100_000):
        with warm_scene(bootstrap, series) as scene:
            fill(scene, series, range(RECORDS // series))
            costs.append(run_growcast(scene)[0])
            worker, started = scene.workers[0], time.monotonic()
            page = worker.get("/metrics")[1]
            scrape = time.monotonic() - started
            assert f"growcast_series {series:.1f}" in page
            print(
                f"  {series:7,} series: {costs[-1]:.1f} µs ({costs[-1] / costs[0]:.2f} times),"
                f" {peak_gigabytes(worker.process):.2f} GB at most, a scrape in {scrape:.2f} s"
            )


def two_workers(bootstrap):
    """One worker against two, with the broker on the same cores."""
    for workers in (1, 2):
        with warm_scene(bootstrap, 1000) as scene:
            fill(scene, 1000, range(RECORDS // 1000))
            cpu, rate = run_growcast(scene, workers)
            print(f"  {workers} workers: {rate:,.0f} a second, {cpu:.1f} µs each")
