"""The Prometheus guide's own settings and commands, with real Prometheus and Alertmanager."""

import math
import random
import time

from growcast.export.wire import SampleEncoder, encode_labels
from tests.deploy.servers import alertmanager, ask, receiving_prometheus, webhook
from tests.deploy.tools import ROOT
from tests.docs.test_docs import blocks
from tests.export.support import Exporting
from tests.support.workers import WorkerProcess, wait_for

GUIDE, STARTER = "docs/guides/prometheus.md", "deploy/prometheus/starter.toml"
HOSTS, SERVICES = ("web-1", "web-2", "db-1"), ("basket", "search", "payments")


def fill_with_a_day(url):
    """Of hosts and services. Payments have had no requests for the last quarter of an hour."""
    noise, encoder, totals, samples = random.Random(0), SampleEncoder(), {}, []
    now = int(time.time())
    for at in range(now - 86_400, now + 1, 60):
        load = 1 + 0.1 * math.sin(2 * math.pi * at / 86_400)
        rates = {("node_cpu_seconds_total", host, "node", "idle"): 1 - load / 3 for host in HOSTS}
        for service in SERVICES:
            is_down = service == "payments" and at > now - 900
            rates["http_requests_total", "pod", service, ""] = 0 if is_down else 50 * load
        for labels, rate in rates.items():
            totals[labels] = totals.get(labels, 0) + 60 * rate * noise.gauss(1, 0.02)
            encoder.sample.timestamp, encoder.sample.value = 1000 * at, totals[labels]
            pairs = zip(("__name__", "instance", "job", "mode"), labels, strict=True)
            samples.append(encode_labels(pair for pair in pairs if pair[1]) + encoder.encode())
    assert Exporting(url).exporter.sender.send(samples) is None


def filled_in(addresses):
    top, drill = blocks(GUIDE, "toml")
    text = (ROOT / STARTER).read_text()
    for line in top.splitlines():
        assert line in text
        text = text.replace(f"# {line}", line)
    for usual, own in addresses.items():
        text = text.replace(usual, own)
    return text + drill


def test_five_commands_and_one_file_give_a_notification_and_a_band(scene, tmp_path, monkeypatch):
    first, second, *commands = "".join(blocks(GUIDE, "sh")).splitlines()
    # The test's own Prometheus and broker stand for these two.
    assert (first, second) == ("prometheus --web.enable-remote-write-receiver", "make broker")
    assert len(commands) == 3
    url = scene.enter_context(receiving_prometheus(tmp_path, {}))
    fill_with_a_day(url)
    hook, notifications = scene.enter_context(webhook())
    addresses = {
        "http://localhost:9090": url,
        "localhost:9093": scene.enter_context(alertmanager(hook, tmp_path)),
        "localhost:9092": scene.client["bootstrap.servers"],
    }
    (tmp_path / STARTER).parent.mkdir(parents=True)
    (tmp_path / STARTER).write_text(filled_in(addresses))
    monkeypatch.chdir(tmp_path)
    apart = {"group_id": scene.name, "topics": scene.input, "output_topic": scene.output}
    running = [
        scene.enter_context(WorkerProcess(command.removeprefix(".venv/bin/growcast"), **apart))
        for command in commands
    ]

    def logs():
        return "\n".join(process.log() for process in running)

    def paged():
        return {a["annotations"]["summary"] for each in notifications for a in each["alerts"]}

    def values(query):
        return [float(each["value"][1]) for each in ask(url, "query", query=query)["result"]]

    for name in ("payments", "drill"):
        wait_for(lambda name=name: name in str(paged()), 240, logs)
    assert len({each["groupKey"] for each in notifications}) == 2, paged()
    [band] = blocks(GUIDE, "promql")
    wait_for(lambda: len(values(band)) == 3 * len(HOSTS), explain=logs)
    assert all(0.2 < value < 0.5 for value in values(band))
    assert "ERROR" not in logs().upper().replace("HTTP_ERROR_RATIO", "")
