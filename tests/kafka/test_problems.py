"""Notes, the keeper and the problem topic, on real Kafka."""

import json
import time

from tests.support.scene import observations


def test_smoke(scene):
    rows = observations([f"m{n}{{host=a}}" for n in range(6)], 400)
    shift = round(time.time() * 1000) - rows[-1]["timestamp"] - 300_000
    for row in rows:
        row["timestamp"] += shift
    for row in rows[-60:]:
        row["value"] = 0
    scene.create(partitions=2)
    scene.send(rows)
    worker = scene.worker(silence_after=0)
    worker.wait_metric("pages_total")
    print([json.loads(m.value()) for m in scene.messages(scene.problems, len)], worker.log())
