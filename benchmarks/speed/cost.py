"""CPU and memory an observation."""

import statistics
import subprocess
import sys
import time
from pathlib import Path

from benchmarks.speed.load import SHIPPED, fill, measure, peak_gigabytes, warm_scene, warm_series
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


def run_peer(scene, python, script, argument, first, last):
    target = scene.create(f"{scene.name}.{script}.{time.time_ns()}", SHIPPED["partitions"])
    bootstrap = scene.client["bootstrap.servers"]
    with subprocess.Popen(
        [python, "-Wignore", HERE / script, bootstrap, scene.input, target, argument]
    ) as peer:
        try:
            return measure(scene, [peer], target, first, last)
        finally:
            peer.terminate()
            peer.wait()
            scene.delete(target)


def run_growcast(scene, workers=1):
    processes = [scene.worker().process for _ in range(workers)]
    return measure(scene, processes, scene.output, 0.2 * RECORDS, 0.95 * RECORDS)


def against_bare_loop(bootstrap):
    """1,000 warm series, beside a loop that only copies; the median of three rounds."""
    template = encode_forecast(warm_series()[1]).decode()
    print(f"  records of {len(template)} bytes")
    bare = sys.executable, "bare_loop.py", template, 0.2 * RECORDS, 0.95 * RECORDS
    _compare(bootstrap, {"bare loop": bare})


def against_quix(bootstrap):
    """The same, beside Quix Streams with River."""
    quix = peers_python()
    peers = {
        "Quix + River, dict": (quix, "quix_river.py", "dict", 50_000, 150_000),
        "Quix + River, state store": (quix, "quix_river.py", "store", 30_000, 60_000),
    }
    _compare(bootstrap, peers)


def _compare(bootstrap, peers):
    rounds = {name: [] for name in ("growcast", *peers)}
    for _ in range(ROUNDS):
        with warm_scene(bootstrap, 1000) as scene:
            fill(scene, 1000, range(RECORDS // 1000))
            rounds["growcast"].append(run_growcast(scene))
            scene.workers[0].kill()
            for name, peer in peers.items():
                rounds[name].append(run_peer(scene, *peer))
    costs = {name: statistics.median(cpu for cpu, _ in each) for name, each in rounds.items()}
    for name, each in rounds.items():
        print(
            f"  {name:26} {costs[name]:7.1f} µs ({min(each)[0]:.1f} to {max(each)[0]:.1f})"
            f" {statistics.median(rate for _, rate in each):8,.0f} a second;"
            f" growcast costs {costs['growcast'] / costs[name]:.2f} times this"
        )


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
