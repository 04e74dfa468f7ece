"""The deployment files, by their own tools and against each other."""

import json
import re

import pytest
import yaml

from growcast.settings.schema import Settings
from tests.deploy.tools import DEPLOY, ROOT, alert_rules, check, need, promtool

FROM_PYPI = "run make install"


@pytest.fixture(scope="module")
def services():
    compose = need("docker-compose", install=FROM_PYPI)
    resolved = check(compose, "--file", DEPLOY / "compose.yaml", "config", "--format", "json")
    return json.loads(resolved)["services"]


def test_the_dockerfile_passes_hadolint():
    assert check(need("hadolint", install=FROM_PYPI), ROOT / "Dockerfile") == ""


def test_the_stack_listens_on_loopback_only(services):
    ports = [port for service in services.values() for port in service.get("ports", [])]
    assert {port["host_ip"] for port in ports} == {"127.0.0.1"}


def test_the_stack_gives_a_worker_time_to_stop(services):
    assert int(services["worker"]["stop_grace_period"][:-1]) >= 2 * Settings().shutdown_timeout


def test_the_stack_lets_the_exporter_finish_a_request(services):
    assert int(services["exporter"]["stop_grace_period"][:-1]) > Settings().remote_write_timeout


def test_every_variable_is_a_setting():
    files = [ROOT / "Dockerfile", *DEPLOY.rglob("*.yaml")]
    names = {name for path in files for name in re.findall(r"GROWCAST_(\w+)", path.read_text())}
    assert {"HTTP_HOST"} < names <= {"CONFIG", *map(str.upper, Settings.model_fields)}


def test_the_prometheus_configuration_is_valid():
    assert "SUCCESS" in promtool("check", "config", DEPLOY / "prometheus/prometheus.yml")


def test_the_alerts_pass_their_unit_tests():
    assert "SUCCESS" in promtool("test", "rules", DEPLOY / "prometheus/alerts.test.yml")


def test_every_alert_is_seen_to_fire_and_to_keep_quiet_and_is_in_the_runbook():
    tests = yaml.safe_load((DEPLOY / "prometheus/alerts.test.yml").read_text())["tests"]
    cases = [case for test in tests for case in test["alert_rule_test"]]
    firing = {case["alertname"] for case in cases if "exp_alerts" in case}
    quiet = {case["alertname"] for case in cases if "exp_alerts" not in case}
    sections = re.findall(r"^### (Growcast\w+)", (ROOT / "docs/runbook.md").read_text(), re.M)
    assert {rule["alert"] for rule in alert_rules()} == firing == quiet == set(sections)


def test_the_stack_takes_remote_writes_and_scrapes_services_that_it_has(services):
    assert "--web.enable-remote-write-receiver" in services["prometheus"]["command"]
    jobs = yaml.safe_load((DEPLOY / "prometheus/prometheus.yml").read_text())["scrape_configs"]
    commands = {}
    for job in jobs:
        [found] = job.get("static_configs") or job["dns_sd_configs"]
        [target] = found.get("targets") or found["names"]
        commands[job["job_name"]] = services[target.partition(":")[0]].get("command")
    assert commands["growcast-publish"] == ["publish", "--follow"]
    assert commands["growcast-export"] == ["export"]
