"""Real Prometheus, scraping two workers on real Kafka, answers all that is asked of it."""

import itertools
import json
import re
import time

from deploy.grafana.source import FOLDER
from growcast.formats.payloads.names import escape_name, format_labels
from tests.deploy.grafana import Dashboard
from tests.deploy.servers import alertmanager, prometheus, webhook
from tests.deploy.tools import alert_rules, promtool
from tests.support.scene import START, endless_observations
from tests.support.workers import WorkerProcess, wait_for

ODD_METRIC = 'rate(io{disk="C:\\"}[5m]) > $job'
ODD_LABELS = {"owner": 'it\'s "é" <b>', "note": "two\nlines"}
ODD_KEY = escape_name(ODD_METRIC) + format_labels(ODD_LABELS)
KEYS = [ODD_KEY, *(f"load{{instance=host-{number},job=node}}" for number in range(15))]


def choices(series):
    """What the viewer has chosen on each dashboard."""
    scraped = {"job": "growcast", "series": series, "lead": "1s"}
    odd = {"metric": ODD_METRIC, "filter": "", "label": "owner", "value": ODD_LABELS["owner"]}
    odd["severity"] = "warning"
    return {"fleet": scraped, "series": scraped, "ahead": scraped, "bands": odd}


def alert_selectors():
    """Of the workers. The publisher's and the exporter's own tests check theirs."""
    for rule in alert_rules():
        if re.match("Growcast(Query|Publisher|Export|Settings)", rule["alert"]):
            continue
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
        exporter = WorkerProcess("export", **scene.settings, remote_write_url=query.url)
        scene.enter_context(exporter)
        wait_for(lambda: len(query("growcast_observations_total > 1000")) == 2, 60, scene.logs)
        wait_for(
            lambda: query(
                f"growcast_series_observations_total{{series={json.dumps(series)}}} == 1000"
            )
        )
        scene.send([next(rows) | {"value": 5000}])
        dashboards = [Dashboard(name, chosen) for name, chosen in choices(series).items()]
        assert {each.path for each in dashboards} == set(FOLDER.iterdir())
        pending = {*alert_selectors(), *(each for page in dashboards for each in page.queries())}
        assert len(pending) > 60

        def all_answered():
            feed(5)
            scene.produce("neither a number nor keyed")
            pending.difference_update([each for each in pending if query(each)])
            return not pending

        wait_for(all_answered, 40, lambda: "\n".join(["no data for:", *pending]))
        for dashboard in dashboards:
            for name, offered in dashboard.options(query.url).items():
                assert dashboard.chosen[name] in offered
        firing = wait_for(lambda: query('ALERTS{alertstate="firing"}'), 10)
    assert ("GrowcastIncident", series) in [
        (each["alertname"], each.get("series")) for each in firing
    ]
    assert {each["alertname"] for each in firing} == {"GrowcastIncident"}
    for worker in (*workers, exporter):
        assert promtool("check", "metrics", input=worker.get("/metrics")[1]) == ""
