"""`backtest`, `publish` and `demo` on a real Prometheus."""

import json
import signal
from datetime import UTC, datetime

from tests.prometheus.servers import HOSTS, SAMPLES, SPACING, load
from tests.support.scene import by_series
from tests.support.workers import WorkerProcess, growcast


def from_the_adapter(host, second):
    return {
        "timestamp": datetime.fromtimestamp(second, UTC).isoformat().replace("+00:00", "Z"),
        "value": str(load(host, second)),
        "name": "load",
        "labels": {"__name__": "load", "host": host, "site": "eu"},
    }


def test_history_joins_the_adapters_series_and_agrees_with_backtest(prometheus, scene):
    source = {"prometheus_url": prometheus.url, "query": "load", "external_labels": "site=eu"}
    scene.create(partitions=3)
    past = [at for at in prometheus.seconds if at % 60 == 0]
    first, again = (scene.command("publish", topic=scene.input, **source) for _ in range(2))
    assert f"Sent {3 * len(past)} observations" in first.stdout, first.stderr
    assert (again.returncode, "Sent 0 observations" in again.stdout) == (0, True)

    scene.worker()
    scene.forecasts(3 * len(past))
    later = [past[-1] + 60 * step for step in range(1, 7)]
    for step, at in enumerate(later):
        for host in HOSTS:
            scene.produce(json.dumps(from_the_adapter(host, at)), partition=step % 3)
    found = by_series(scene.forecasts(3 * len(past + later)))

    result = growcast("backtest", output="-", **source)
    expected = by_series(map(json.loads, result.stdout.splitlines()))
    assert list(expected) == [f"load{{host={host},site=eu}}" for host in HOSTS]
    for name, records in expected.items():
        own = found[f"{scene.input}/{name}"]
        assert [(r["step"], r["timestamp"] // 1000) for r in own] == [*enumerate(past + later, 1)]
        assert [r["forecast"] for r in own[: len(past)]] == [r["forecast"] for r in records]


def test_following_has_no_gap_or_repeat_across_a_kill_a_rival_and_a_stop(prometheus, scene):
    source = {"prometheus_url": prometheus.url, "query": "time()", "since": 60, "step": 0.1}
    settings = scene.settings | source | {"topic": scene.create()}

    def follow():
        return scene.enter_context(WorkerProcess("publish --follow", **settings))

    def wait_for_more(publisher):
        publisher.wait_log("following")
        enough = len(scene.messages(scene.input)) + 5
        scene.messages(scene.input, lambda seen: len(seen) >= enough)
        return publisher

    wait_for_more(follow()).kill()
    replaced = wait_for_more(follow())
    last = wait_for_more(follow())
    assert replaced.process.wait(90) == 1
    assert "has taken over" in replaced.log()
    last.stop()
    assert scene.command("publish", **settings, delivery="at-least-once").returncode == 0
    tenths = [
        round(float(json.loads(m.value())["value"]) * 10) for m in scene.messages(scene.input)
    ]
    assert tenths == list(range(tenths[0], tenths[-1] + 1))
    assert len(tenths) > 600


def test_the_demo_loses_none_of_a_history_that_outgrows_its_broker(prometheus):
    wide = {"external_labels": "note=" + "x" * 1000}
    source = {"prometheus_url": prometheus.url, "query": "load", "since": "6h", "step": SPACING}
    with WorkerProcess("demo", **source, **wide) as demo:
        demo.wait_ready().wait_metric("observations_total", 3 * SAMPLES)
        demo.wait_log("load{host=h0")
        assert demo.metric("observations_total") == 3 * SAMPLES
        demo.send(signal.SIGINT)
        assert demo.process.wait(60) == 0, demo.log()
