"""What the pipeline keeps of counters and clocks, through a worker's crash."""

import json
import time

from tests.formats.payloads.test_otlp import request
from tests.support.scene import START, by_series, observations


def test_a_published_histogram_and_a_clock_ahead_through_a_crash(scene, tmp_path):
    def publish(minutes):
        points = [
            {"timeUnixNano": (START + 60_000 * n) * 10**6, "count": 120 * n, "sum": 30 * n}
            for n in minutes
        ]
        path = tmp_path / "otel.jsonl"
        path.write_text(json.dumps(request("histogram", points)))
        assert scene.command("publish", path, topic=scene.input).returncode == 0

    scene.create()
    rows = observations(["a"], 6)
    first = scene.worker(series_ttl=600)
    first.wait_ready()
    publish([1, 2])
    scene.send(rows[:3])
    scene.produce("1", "ahead", timestamp=round(1000 * time.time()) + 1_800_000)
    scene.send(rows[3:5])
    scene.forecasts(8)
    first.kill()

    scene.worker(series_ttl=600)
    scene.send(rows[5:])
    publish([3])
    found = by_series(scene.forecasts(11))
    assert [record["step"] for record in found[f"{scene.input}/a"]] == [1, 2, 3, 4, 5, 6]
    assert [record["value"] for record in found[f"{scene.input}/m:rate"]] == [2, 2]
    assert [record["value"] for record in found[f"{scene.input}/m:mean"]] == [0.25, 0.25]
