"""The starter file's queries, by promtool on each convention's series, and its rules."""

import pytest
import yaml

from growcast.pipeline.rules import Rules
from growcast.prometheus.queries import queries_of
from growcast.settings.loading import load_settings
from tests.deploy.tools import DEPLOY, promtool

STARTER = DEPLOY / "prometheus/starter.toml"
QUERIES = {each.metric_name: each.query for each in queries_of(load_settings({}, STARTER))}


def check(folder, series, expected):
    """`series` have a sample a minute, and `expected` gives each query's values by their labels."""
    cases = [
        {
            "expr": f"round(1000 * ({QUERIES[name]}))",
            "eval_time": "10m",
            "exp_samples": [{"labels": k, "value": round(1000 * v)} for k, v in values.items()],
        }
        for name, values in expected.items()
    ]
    inputs = [{"series": name, "values": values} for name, values in series.items()]
    test = {"interval": "1m", "input_series": inputs, "promql_expr_test": cases}
    (folder / "test.yml").write_text(yaml.safe_dump({"tests": [test]}))
    assert "SUCCESS" in promtool("test", "rules", folder / "test.yml")


def rising(per_second):
    return f"0+{60 * per_second:g}x10"


@pytest.mark.parametrize(
    ("counter", "status", "timer"),
    [
        (None, "http_response_status_code", "http_server_request_duration_seconds"),
        (None, "status", "http_server_requests_seconds"),
        (None, "status_code", "http_request_duration_seconds"),
        ("http_requests_total", "code", "http_request_duration_seconds"),
    ],
)
def test_services_are_summed_and_no_errors_are_zero(tmp_path, counter, status, timer):
    rates = {("sick", "a", 200): 6, ("sick", "b", 200): 3, ("sick", "b", 503): 1}
    rates |= {("well", "a", 200): 2, ("well", "a", 404): 2}
    series = {}
    for (job, instance, code), rate in rates.items():
        labels = f'{{job="{job}",instance="{instance}",{status}="{code}"}}'
        series |= {f"{name}{labels}": rising(rate) for name in (counter, f"{timer}_count") if name}
        series[f"{timer}_sum{labels}"] = rising(rate / 4)
    series[f'{counter or timer + "_count"}{{job="idle",{status}="500"}}'] = "7x10"
    sick, well, idle = (f'{{job="{job}"}}' for job in ("sick", "well", "idle"))
    expected = {
        "http_requests_per_second": {sick: 10, well: 4, idle: 0},
        "http_error_ratio": {sick: 0.1, well: 0, idle: 0},
        "http_latency_seconds": {sick: 0.25, well: 0.25},
    }
    check(tmp_path, series, expected)


def test_hosts(tmp_path):
    given = {
        'cpu_seconds_total{cpu="0",mode="idle"': rising(0.5),
        'cpu_seconds_total{cpu="1",mode="idle"': rising(1),
        'memory_MemAvailable_bytes{job="node"': "2x10",
        'memory_MemTotal_bytes{job="node"': "10x10",
        'disk_io_time_seconds_total{device="sda"': rising(0.5),
    }
    for device in ("eth0", "lo"):
        for way in ("receive", "transmit"):
            given[f'network_{way}_bytes_total{{device="{device}"'] = rising(50)
    for place, kind, is_fixed in (("/", "ext4", 0), ("/run", "tmpfs", 0), ("/usr", "ext4", 1)):
        for name, value in (("avail_bytes", 1), ("size_bytes", 10), ("readonly", is_fixed)):
            given[f'filesystem_{name}{{mountpoint="{place}",fstype="{kind}"'] = f"{value}x10"
    host = '{instance="a"}'
    expected = {
        "host_cpu_used_ratio": {host: 0.25},
        "host_memory_used_ratio": {host: 0.8},
        "host_disk_used_ratio": {'{instance="a",mountpoint="/"}': 0.9},
        "host_disk_busy_ratio": {host: 0.5},
        "host_network_bytes_per_second": {host: 100},
    }
    check(tmp_path, {f'node_{k},instance="a"}}': v for k, v in given.items()}, expected)


@pytest.mark.parametrize("topic", ["", "observations.prometheus/"])
def test_its_rules_match_in_backtest_and_in_a_worker_on_kubernetes(tmp_path, topic):
    joined = tmp_path / "growcast.toml"
    joined.write_text((DEPLOY / "kubernetes/base/growcast.toml").read_text() + STARTER.read_text())
    settings = load_settings({}, joined)
    rules = Rules(settings, settings.rules)
    configs = {name: rules.plan(f"{topic}{name}{{instance=a}}").config for name in QUERIES}
    assert rules.plan("other").config not in configs.values()
    assert [name for name in configs if configs[name].limit] == ["host_disk_used_ratio"]
