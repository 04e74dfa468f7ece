"""Real Prometheus and Alertmanager on loopback, with the stack's own configuration, but faster."""

import json
import subprocess
import time
from contextlib import contextmanager, suppress
from urllib.error import HTTPError
from urllib.parse import urlencode
from urllib.request import urlopen

import yaml

from tests.deploy.tools import DEPLOY, need
from tests.support.ports import free_port
from tests.support.stand_in import SilentHandler, serving
from tests.support.workers import wait_for


@contextmanager
def running(*command, folder):
    process = subprocess.Popen([*command, "--log.level=warn"], cwd=folder)
    try:
        yield
    finally:
        process.kill()
        process.wait()


@contextmanager
def prometheus(ports, folder, alertmanager=None, interval="500ms"):
    """Scrapes the workers on these ports. Yields a way to query, which has the server's `url`."""
    config = yaml.safe_load((DEPLOY / "prometheus/prometheus.yml").read_text())
    config["global"] = {"scrape_interval": interval, "evaluation_interval": interval}
    config["rule_files"] = [str(DEPLOY / "prometheus" / name) for name in config["rule_files"]]
    [manager] = config["alerting"]["alertmanagers"]
    manager["static_configs"] = [{"targets": [alertmanager] if alertmanager else []}]
    [job] = config["scrape_configs"] = config["scrape_configs"][:1]
    del job["dns_sd_configs"]
    job["static_configs"] = [{"targets": [f"127.0.0.1:{port}" for port in ports]}]
    address = f"127.0.0.1:{free_port()}"

    def query(expression):
        """The results that are numbers, over the last minute."""
        now = time.time()
        asked = urlencode({"query": expression, "start": now - 60, "end": now, "step": 1})
        with suppress(OSError), urlopen(f"http://{address}/api/v1/query_range?{asked}") as reply:
            results = json.load(reply)["data"]["result"]
            return [each["metric"] for each in results if each["values"][-1][1] != "NaN"]
        return []

    query.url = f"http://{address}"
    with receiving_prometheus(folder, config, address):
        yield query


@contextmanager
def receiving_prometheus(folder, config, address=None):
    """One that takes remote writes. Yields its URL."""
    program = need("prometheus", install="apt-get install prometheus")
    (folder / "prometheus.yml").write_text(yaml.safe_dump(config))
    address = address or f"127.0.0.1:{free_port()}"
    flags = ["--config.file=prometheus.yml", "--storage.tsdb.path=data"]
    flags += ["--web.enable-remote-write-receiver", f"--web.listen-address={address}"]

    def is_ready():
        with suppress(OSError), urlopen(f"http://{address}/-/ready"):
            return True
        return False

    with running(program, *flags, folder=folder):
        wait_for(is_ready)
        yield f"http://{address}"


def ask(url, path, **parameters):
    """The data of an answer from Prometheus' API. An error fails the test."""
    try:
        with urlopen(f"{url}/api/v1/{path}?{urlencode(parameters)}") as reply:
            return json.load(reply)["data"]
    except HTTPError as error:
        raise AssertionError(f"{parameters}: {error.read()}") from None


@contextmanager
def alertmanager(hook, folder, others=None, group_wait="1s", port=None):
    """Sends `hook` what the shipped route notifies of. Yields its address.

    `others` is a hook for all but problems, routed as by somebody who pages on incidents.
    """
    install = "apt-get install prometheus-alertmanager"
    program = need("prometheus-alertmanager", "alertmanager", install=install)
    config = yaml.safe_load((DEPLOY / "alertmanager/alertmanager.yml").read_text())
    config["templates"] = [str(DEPLOY / "alertmanager" / name) for name in config["templates"]]
    config["route"] |= {"group_wait": group_wait, "group_interval": "1s"}
    [receiver] = [each for each in config["receivers"] if each["name"] == "team"]
    receiver["webhook_configs"] = [{"url": hook}]
    if others:
        config["receivers"].append({"name": "others", "webhook_configs": [{"url": others}]})
        route = {"matchers": ['alertname!="GrowcastProblem"'], "receiver": "others"}
        route["group_by"] = ["alertname", "job", "kind", "exported_job", "service", "service_name"]
        config["route"]["routes"].insert(0, route)
    (folder / "alertmanager.yml").write_text(yaml.safe_dump(config))
    address = f"127.0.0.1:{port or free_port()}"
    flags = ["--config.file=alertmanager.yml", "--storage.path=alerts", "--cluster.listen-address="]
    with running(program, *flags, f"--web.listen-address={address}", folder=folder):
        wait_for(lambda: alerts_at(address) is not None)
        yield address


def alerts_at(address):
    """Those that fire in an Alertmanager, or None if it does not answer."""
    with suppress(OSError), urlopen(f"http://{address}/api/v2/alerts") as reply:
        return json.load(reply)
    return None


@contextmanager
def webhook():
    """Yields its URL, and the list of the notifications that it has had."""
    notifications = []

    class Handler(SilentHandler):
        def do_POST(self):
            notifications.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(200)
            self.end_headers()

    with serving(Handler) as url:
        yield f"{url}/", notifications
