"""The example on Kafka, through a worker's crash, `publish` and the repartition topic."""

import json

import numpy as np

from examples import own_forecasts


def test_a_statsmodels_model_wins_the_weight_and_a_replay_agrees(scene, tmp_path):
    scene.create()
    settings = {"own_experts": "plan", "repartition": "always"}
    worker = scene.worker(**settings)
    own_forecasts.main(
        ["--bootstrap-servers", scene.client["bootstrap.servers"], "--topic", scene.input]
    )
    count = own_forecasts.HOURS - 1
    records = scene.forecasts(count, timeout=400)
    errors = [abs(record["value"] - record["expected"]) for record in records[1:]]
    assert np.mean(errors[-200:]) < np.mean(errors[:40]) / 4
    assert records[-1]["experts"][0] == "plan" and records[-1]["weights"][0] > 0.9
    worker.wait_metric("series_weight", 0.9, kind="plan")
    worker.kill()

    rows = [json.loads(message.value()) for message in scene.messages(scene.input)]
    more = [row | {"timestamp": rows[-1]["timestamp"] + n + 1} for n, row in enumerate(rows[-20:])]
    lines = [f"orders,{row['timestamp']},{row['value']},{row['forecasts']['plan']}" for row in more]
    (file := tmp_path / "more.csv").write_text("\n".join(["key,timestamp,value,plan", *lines]))
    assert scene.command("publish", file, topic=scene.input, own_experts="plan").returncode == 0
    scene.worker(**settings)
    scene.forecasts(count + len(more), timeout=400)
    scene.assert_undisturbed(rows + more, own_experts="plan")
