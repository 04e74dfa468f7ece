"""The guide's settings for the OpenTelemetry Collector, on exports shaped as it sends them."""

import re
import tomllib
from pathlib import Path

import yaml

from tests.support.otlp import export, gauge
from tests.support.records import Bench
from tests.support.scene import START

GUIDE = (Path(__file__).parents[2] / "docs/guides/telegraf.md").read_text()
DISK = "system.filesystem.utilization"


def block(language, holding):
    blocks = re.findall(rf"```{language}\n(.*?)```", GUIDE, re.DOTALL)
    return next(each for each in blocks if holding in each)


def test_the_collector_is_told_to_name_its_host_and_to_send_the_disks_use():
    config = yaml.safe_load(block("yaml", "exporters"))
    pipeline = config["service"]["pipelines"]["metrics"]
    (receiver,), (processor,) = pipeline["receivers"], pipeline["processors"]
    assert config["receivers"][receiver]["scrapers"]["filesystem"]["metrics"][DISK]["enabled"]
    assert config["processors"][processor]["detectors"] == ["system"]


def test_of_two_hosts_the_one_whose_disk_fills_reaches_the_limit():
    (rule,) = tomllib.loads(block("toml", DISK))["rules"]
    bench = Bench([rule | {"match": rule["match"].replace("otel/", "t/")}])
    for n in range(300):
        for host, used in (("a", 0.2), ("b", 0.6 + n / 1000)):
            bench.feed(export([gauge(DISK, START + 600_000 * n, used)], **{"host.name": host}))
    steady, filling = bench.records[-2:]
    assert (steady.reaches_limit, bool(filling.reaches_limit)) == (None, True)
