"""How soon a late `growcast view` shows a fleet's present and its week, and in how much memory."""

import json
import re
import time
from pathlib import Path

import numpy as np

from tests.support.broker import any_broker
from tests.support.scene import Scene

SERIES, STEP, STEPS = 5000, 600_000, 7 * 144 + 1
WEEK = STEP * (STEPS - 1)


def forecast_a_week(scene):
    scene.create()
    worker = scene.worker(partitions=8, kafka={"compression.type": "lz4"})
    noise, start = np.random.default_rng(0), round(time.time() * 1000) - WEEK
    for step in range(STEPS):
        values = 50 + 10 * np.sin(step / 144 * 2 * np.pi) + noise.normal(size=SERIES)
        for number, value in enumerate(values.tolist()):
            row = f'{{"key":"s{number}","timestamp":{start + step * STEP},"value":{value:.2f}}}'
            scene.produce(row, flush=False)
    scene.producer.flush()
    worker.wait_for(lambda: worker.metric("observations_total") == SERIES * STEPS, 1200)
    worker.stop()


def watch(scene):
    began, view = time.monotonic(), scene.worker(command="view")

    def get(route):
        return json.loads(view.get(f"/api/{route}")[1] or "{}") or {}

    def shows_a_week():
        points = get(f"chart?range=7d&series={scene.input}/s0")["points"]
        return points[-1][0] - points[0][0] >= WEEK

    for what, is_done in (
        ("every series' present", lambda: get("series?search=none").get("series") == SERIES),
        ("the week of a series that is looked at", shows_a_week),
        ("every series' week", lambda: get("status")["past_read"] == 1),
    ):
        while not is_done():
            assert view.process.poll() is None, view.log()
            time.sleep(0.5)
        print(f"{what}: {time.monotonic() - began:.0f} s")
    process = Path(f"/proc/{view.process.pid}")
    seconds = sum(map(int, (process / "stat").read_text().split()[13:15])) / 100
    peak = int(re.search(r"VmHWM:\s*(\d+)", (process / "status").read_text())[1])
    print(f"{seconds / SERIES / STEPS * 1e6:.1f} µs of CPU a record; at most {peak >> 10} MiB")
    print(len(get(f"chart?range=7d&series={scene.input}/s0")["points"]), "points in the week")


if __name__ == "__main__":
    with any_broker() as bootstrap, Scene(bootstrap) as scene:
        forecast_a_week(scene)
        watch(scene)
