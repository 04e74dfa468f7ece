"""A made-up shop, through Kafka, two workers and Alertmanager with the shipped route."""

import json
import random
import time
from urllib.parse import parse_qs

from tests.deploy.servers import alertmanager, alerts_at, prometheus, webhook
from tests.deploy.tools import in_words
from tests.support.workers import wait_for

SERVICES = "cart", "checkout", "catalog", "search", "login", "mail"
BUSY = SERVICES[:3]
"""These use the database, and these are deployed."""
PODS = 3
HISTORY = 8 * 60
USUAL = {"requests": 50, "latency": 0.2, "errors": 3, "cpu": 0.3, "connections": 20}
SLOW = {"latency": 8, "errors": 20, "cpu": 2, "connections": 4}
GROUP_WAIT = 4


class Shop:
    """Sends a minute whenever it is told to. Its history ends ten minutes ago."""

    def __init__(self, scene):
        self.sent = 0
        self.pods = {service: [f"old-{n}" for n in range(PODS)] for service in SERVICES}
        self._scene = scene
        self._minute = int(time.time()) // 60 - 10 - HISTORY
        self._noise = random.Random(0)

    def run(self, minutes, slow=False):
        for _ in range(minutes):
            self._minute += 1
            rows = [
                {
                    "key": f"{metric}{{pod={service}-{pod},service={service},team=shop}}",
                    "timestamp": 60_000 * self._minute,
                    "value": usual
                    * self._noise.uniform(0.95, 1.05)
                    * (SLOW.get(metric, 1) if slow and service in BUSY else 1),
                }
                for service, pods in self.pods.items()
                for pod in pods
                for metric, usual in USUAL.items()
            ]
            for row in rows:
                self._scene.produce(json.dumps(row), row["key"], flush=False)
            self.sent += len(rows)
        assert self._scene.producer.flush(120) == 0


def test_a_slow_database_pages_once_though_the_keeper_dies_and_a_deploy_never(scene, tmp_path):
    scene.create(partitions=4)
    shop = Shop(scene)
    url, notifications = scene.enter_context(webhook())
    manager = scene.enter_context(alertmanager(url, tmp_path, group_wait=f"{GROUP_WAIT}s"))
    settings = {"alertmanager_url": f"http://{manager}", "view_url": "http://view.example/"}
    workers = [scene.worker(**settings) for _ in range(2)]
    query = scene.enter_context(prometheus([w.port for w in workers], tmp_path, manager, "1s"))

    def wait_until(condition):
        return wait_for(condition, 120, lambda: f"{notifications}\n{scene.logs()}")

    def problems():
        return [it for it in alerts_at(manager) if it["labels"]["alertname"] == "GrowcastProblem"]

    for worker in workers:
        worker.wait_ready().wait_metric("partitions", state="running")
    shop.run(HISTORY)
    wait_until(lambda: sum(w.metric("observations_total") for w in workers) == shop.sent)

    shop.run(5, slow=True)
    wait_until(lambda: notifications)
    [alert] = notifications[0]["alerts"]
    labels, said = alert["labels"], alert["annotations"]
    assert labels["service"] in BUSY
    assert labels == {
        "alertname": "GrowcastProblem",
        "problem": labels["problem"],
        "severity": "critical",
        "team": "shop",
        "service": labels["service"],
    }
    title = in_words(notifications[0], tmp_path).splitlines()[0]
    for text in (title, said["summary"]):
        assert [name for name in SERVICES if name in text] == list(BUSY)
    page, _, fragment = said["link"].partition("#")
    assert page == "http://view.example/"
    assert parse_qs(fragment) == {"problem": [labels["problem"]]}
    # Prometheus has all that its own rule would need, and alerts on the incidents to no effect.
    wait_until(lambda: query("count_over_time(growcast_problem_open[1m]) > 2"))
    wait_until(lambda: len(alerts_at(manager)) > len(problems()))

    [keeper] = [worker for worker in workers if worker.metric("problem_open")]
    [successor] = [worker for worker in workers if worker is not keeper]
    keeper.kill()
    [before] = problems()
    shop.run(5, slow=True)
    successor.wait_metric("problem_open", problem=labels["problem"])
    wait_until(lambda: [it["endsAt"] for it in problems()] > [before["endsAt"]])
    assert len(notifications) == 1

    shop.run(60)
    wait_until(lambda: len(notifications) > 1)

    for number in range(PODS):
        for service in BUSY:
            shop.pods[service][number] = f"new-{number}"
        shop.run(2)
    shop.run(20)
    stopped = len(BUSY) * PODS * len(USUAL)
    wait_until(lambda: successor.metric("incidents", kind="silent") == stopped)
    shop.run(20)
    time.sleep(4 + GROUP_WAIT + 2)  # The keeper waits up to 4 seconds for more notes.

    assert successor.metric("problem_lag_notes") == successor.metric("pages_total") == 0
    assert [each["status"] for each in notifications] == ["firing", "resolved"]
    assert [each["labels"] for each in notifications[1]["alerts"]] == [labels]
    assert not query('count_over_time(ALERTS{alertname="GrowcastProblem"}[10m])')
