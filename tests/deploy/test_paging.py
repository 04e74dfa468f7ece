"""From Kafka through a worker, Prometheus and Alertmanager to a pager."""

import json
import random
import re
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from tests.deploy.servers import alertmanager, prometheus, webhook
from tests.deploy.tools import in_words, promtool
from tests.support.ports import free_port
from tests.support.workers import wait_for

HOSTS, FIELDS = 300, [f"f{number}" for number in range(10)]
STEP, HISTORY = 2, 160
FALLS, STOPS = (17, "f3"), (230, "f8")


class Fleet:
    """Telegraf on 300 hosts: some history, and then the present. `faults` overrides values."""

    def __init__(self, scene):
        self.faults = {}
        self._scene = scene
        self._noise = random.Random(0)

    @contextmanager
    def sending(self):
        done = threading.Event()

        def send():
            at = int(time.time()) - HISTORY * STEP
            while not done.wait(max(0, at - time.time())):
                for host in range(HOSTS):
                    self._scene.produce(self._metric(host, at), f"h{host}", flush=False)
                self._scene.producer.poll(0)
                at += STEP

        with ThreadPoolExecutor() as pool:
            job = pool.submit(send)
            try:
                yield
            finally:
                done.set()
            job.result()

    def _metric(self, host, at):
        values = {f: self.faults.get((host, f), self._noise.uniform(98, 102)) for f in FIELDS}
        fields = {field: value for field, value in values.items() if value is not None}
        tags = {"host": f"h{host}", "job": "shop", "severity": 'a "tag"'}
        return json.dumps({"name": "load", "tags": tags, "fields": fields, "timestamp": at})


def test_a_fall_and_a_stop_among_3000_series_page_once_each_through_a_takeover(scene, tmp_path):
    scene.create(partitions=4)
    ports, fleet = (free_port(), free_port()), Fleet(scene)
    url, notifications = scene.enter_context(webhook())
    pager, pages = scene.enter_context(webhook())
    manager = scene.enter_context(alertmanager(pager, tmp_path, others=url))
    query = scene.enter_context(prometheus(ports, tmp_path, manager, interval="2s"))

    def start(port):
        settings = {"page": "always", "view_url": "http://view.example/", "snapshot_interval": 30}
        return scene.worker(http_port=port, metrics_max_series=5, **settings).wait_ready()

    def wait_until(condition):
        wait_for(condition, 240, lambda: f"{notifications}\n{pages}\n{scene.logs()}")

    first = start(ports[0])
    with fleet.sending():
        wait_until(lambda: query(f"growcast_observations_total > {3000 * (HISTORY + 5)}"))
        assert first.metric("series") == 3000
        fleet.faults = {FALLS: 0, STOPS: None}
        wait_until(lambda: len(notifications) >= 2)
        assert promtool("check", "metrics", input=first.get("/metrics")[1]) == ""

        first.kill()
        start(ports[1])
        moved = f'count_over_time(growcast_incident_open{{instance="127.0.0.1:{ports[1]}"}}[1m])'
        wait_until(lambda: len(query(f"{moved} > 3")) == 2)
        assert [each["status"] for each in notifications] == ["firing", "firing"]
        assert [each["status"] for each in pages] == ["firing"]

        fleet.faults = {}
        wait_until(lambda: len(notifications) >= 4 and len(pages) >= 2)

    assert [each["status"] for each in notifications] == 2 * ["firing"] + 2 * ["resolved"]
    alerts = [alert for each in notifications for alert in each["alerts"]]
    assert len(alerts) == 4
    by_kind = {alert["labels"]["kind"]: alert for alert in alerts[:2]}
    for kind, (host, field), value in (("low", FALLS, " Its value was 0."), ("silent", STOPS, "")):
        series = f'{scene.input}/load.{field}{{host=h{host},job=shop,severity=a "tag"}}'
        assert by_kind[kind]["labels"] == {
            "alertname": "GrowcastIncident",
            "severity": "critical",
            "job": "growcast",
            "series": series,
            "kind": kind,
            "host": f"h{host}",
            "exported_job": "shop",
            "exported_severity": 'a "tag"',
        }
        said = rf" has been {kind} since 20\S+ \S+ \+0000 UTC\.{value} About (\S+) is usual\."
        usual = re.fullmatch(re.escape(series) + said, by_kind[kind]["annotations"]["summary"])
        assert 97 < float(usual[1]) < 103

    told = [json.loads(message.value()) for message in scene.messages(scene.incidents)]
    assert sorted((event["kind"], event["state"]) for event in told) == [
        (kind, state) for kind in ("low", "silent") for state in ("open", "resolved")
    ]
    assert in_words(notifications[0], tmp_path) == (
        f"[FIRING] {alerts[0]['labels']['series']} (low)\n{alerts[0]['annotations']['summary']}\n"
    )

    # The workers post nothing, so the shipped rule has made one page of the two.
    assert [each["status"] for each in pages] == ["firing", "resolved"]
    [page] = pages[0]["alerts"]
    assert page["labels"] == {
        "alertname": "GrowcastProblem",
        "severity": "critical",
        "job": "growcast",
        "problem": page["labels"]["problem"],
        "host": "h17",
    }
    series = by_kind["low"]["labels"]["series"]
    said = rf"Trouble in h17 since 20.*: {re.escape(series)} is low, now 0, at worst 0, usually .+"
    assert re.fullmatch(said, page["annotations"]["summary"])
    assert (
        page["annotations"]["link"] == f"http://view.example/#problem={page['labels']['problem']}"
    )
