"""What the pipeline keeps of counters, deltas and clocks, through a crash of the worker."""

import json
import time

from tests.formats.payloads.test_otlp import request
from tests.support.otlp import delta, export, gauge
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


def test_zeros_and_missing_values_reach_every_partition_and_survive_a_crash(scene):
    """Few enough series that some partition has a delta and nothing else of its source."""
    names = [f"errors{n}" for n in range(3)]

    def send(minutes):
        for n in minutes:
            end = START + 60_000 * n
            errors = [delta(name, end - 60_000, end, 60) for name in names if n in (1, 2, 9)]
            metrics = [*errors, gauge("up", end, 1), gauge("p99", end, 1 if n < 3 else "NaN")]
            scene.produce(json.dumps(export(metrics, host="a")), partition=n % 4)

    scene.create(partitions=4)
    first = scene.worker(repartition="always")
    first.wait_ready()
    send(range(1, 6))
    scene.forecasts(3 * 4 + 5 + 2)
    first.kill()

    second = scene.worker(repartition="always")
    send(range(6, 10))
    found = by_series(scene.forecasts(3 * 9 + 9 + 2))
    for name in names:
        values = [record["value"] for record in found[f"{scene.input}/{name}{{}}{{host=a}}"]]
        assert values == [1, 1, 0, 0, 0, 0, 0, 0, 1]
    second.stop()
    shown = scene.command("state", "show", f"{scene.input}/p99{{}}{{host=a}}").stdout
    assert str(START + 60_000 * 9) in shown
