"""The guide's sample file shows what the guide says of it."""

import csv
import runpy
from datetime import UTC

from tests.deploy.tools import ROOT
from tests.support.workers import growcast

SAMPLE = ROOT / "examples/shop.csv"
MAKER = runpy.run_path(str(ROOT / "examples/make_shop.py"))


def test_the_file_is_what_its_script_writes():
    assert SAMPLE.read_text().splitlines() == [",".join(map(str, row)) for row in MAKER["rows"]()]


def test_the_two_troubles_are_the_only_incidents(tmp_path):
    assert growcast("backtest", SAMPLE, output=tmp_path / "out.csv").returncode == 0
    with (tmp_path / "out.csv").open() as file:
        kinds = {
            (row["series"], row["timestamp"]): row["incident_kind"] for row in csv.DictReader(file)
        }
    for series, trouble, kind in (("orders", "OUTAGE", "low"), ("latency_ms", "SLOWNESS", "high")):
        soon = (MAKER[trouble][0] + 2 * MAKER["STEP"]).replace(tzinfo=UTC)
        assert kinds[series, str(round(soon.timestamp() * 1000))] == kind
    assert {time for (_, time), kind in kinds.items() if kind} < {
        str(round((start + step * MAKER["STEP"]).replace(tzinfo=UTC).timestamp() * 1000))
        for start, _ in (MAKER["OUTAGE"], MAKER["SLOWNESS"])
        for step in range(24)
    }
