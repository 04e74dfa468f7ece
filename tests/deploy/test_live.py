"""Real Prometheus, scraping two workers on real Kafka, answers all that is asked of it."""

import itertools
import json
import re
import time
from string import Template

from tests.deploy.servers import alertmanager, prometheus, webhook
from tests.deploy.tools import DEPLOY, alert_rules, promtool
from tests.support.scene import START, endless_observations
from tests.support.workers import wait_for

ODD_KEY = 'disk "C:\\" <b>é\n'
KEYS = [ODD_KEY, *(f"host-{number}" for number in range(15))]


def dashboard_queries(series):
    """Each panel's and each variable's query, filled in as Grafana would."""
    variables = {
        "job": "growcast",
        "series": json.dumps(series)[1:-1],
        "lead": "1s",
        "__rate_interval": "20s",
        "__interval": "2s",
        "__range": "30m",
    }
    for path in (DEPLOY / "grafana/dashboards").glob("*.json"):
        dashboard = json.loads(path.read_text())
        queries = [target["expr"] for panel in dashboard["panels"] for target in panel["targets"]]
        queries += [each["expr"] for each in dashboard.get("annotations", {}).get("list", [])]
        for variable in dashboard["templating"]["list"]:
            queries += re.findall(r"label_values\((.*), \w+\)", variable["query"])
        yield from (Template(query).substitute(variables) for query in queries)


def alert_selectors():
    for rule in alert_rules():
        yield from re.findall(r"\b(?:growcast_\w+|process_\w+|up)(?:\{.*?\})?", rule["expr"])


def test_every_query_has_data_and_a_spike_raises_the_alert(scene, tmp_path):
    scene.create(partitions=4)
    manager = scene.enter_context(alertmanager(scene.enter_context(webhook())[0], tmp_path))
    settings = {"lead_times": "1s,5m", "limit": 55, "alertmanager_url": f"http://{manager}"}
    workers = [scene.worker(snapshot_interval=2, **settings) for _ in range(2)]
    for worker in workers:
        worker.wait_ready()
    for worker in workers:
        worker.wait_metric("partitions", state="running")
    # The first 1,000 minutes end now, as history would page nobody.
    shift = round(time.time() * 1000) - START - 1000 * 60_000
    rows = (row | {"timestamp": row["timestamp"] + shift} for row in endless_observations(KEYS))
    series = f"{scene.input}/{ODD_KEY}"

    def feed(steps=1):
        scene.send(itertools.islice(rows, steps * len(KEYS)))

    feed(1000)
    with prometheus([worker.port for worker in workers], tmp_path) as query:
        wait_for(lambda: len(query("growcast_observations_total > 1000")) == 2, 60, scene.logs)
        wait_for(
            lambda: query(
                f"growcast_series_observations_total{{series={json.dumps(series)}}} == 1000"
            )
        )
        scene.send([next(rows) | {"value": 5000}])
        pending = {*dashboard_queries(series), *alert_selectors()}
        assert len(pending) > 60

        def all_answered():
            feed(5)
            scene.produce("neither a number nor keyed")
            pending.difference_update([each for each in pending if query(each)])
            return not pending

        wait_for(all_answered, 40, lambda: "\n".join(["no data for:", *pending]))
        firing = wait_for(lambda: query('ALERTS{alertstate="firing"}'), 10)
    assert ("GrowcastIncident", series) in [
        (each["alertname"], each.get("series")) for each in firing
    ]
    assert {each["alertname"] for each in firing} == {"GrowcastIncident"}
    for worker in workers:
        assert promtool("check", "metrics", input=worker.get("/metrics")[1]) == ""
