"""What a person sees at a terminal of 80 columns."""

import io

from rich.console import Console
from typer.testing import CliRunner

from growcast.cli import live_table
from growcast.cli.main import app
from growcast.cli.snapshots import Listed, print_list
from growcast.formats.forecast import ForecastPoint, Incident
from tests.pages.records import START, event, record

LONG = "telegraf/kubernetes_pod_container.cpu_usage_nanocores{namespace=shop,pod_name=web-7d9f}"


def terminal():
    return Console(file=io.StringIO(), width=80, markup=False)


def test_the_state_list_keeps_each_snapshots_numbers_whole_and_on_one_line():
    console, listed = terminal(), Listed(24_000, 1_234_567, START, 9_876_543_210, "default")
    print_list([("a", 0, listed), (LONG, 11, listed), ("b", 0, Listed(3, error="cut"))], console)
    lines = console.file.getvalue().splitlines()
    numbers = ["1234567", "2023-11-14T22:13:20Z", "9876543210", "default", "24000"]
    assert lines[2].split() == ["a", "0", *numbers]
    assert lines[3] + lines[4] == LONG
    assert lines[5].split() == ["11", *numbers]
    assert lines[-1] == "Cannot read b: cut"


def test_each_commands_help_gives_its_own_default_port():
    for command, port in (("view", 9465), ("run", 9464)):
        assert f"[default: {port}]" in " ".join(
            CliRunner().invoke(app, [command, "--help"]).output.split()
        )


def test_the_demos_table_fits_and_tells_of_incidents(monkeypatch):
    console = terminal()
    monkeypatch.setattr(live_table, "console", lambda: console)
    wide = {
        "forecast": [ForecastPoint(0, -0.002069, -0.03, 0.01)],
        "experts": ["ar@12345"],
        "weights": [1.0],
        "regret": -123.0,
        "regret_bound": 1234.0,
    }
    names = [f"demo/us-unemployed-{letter}" for letter in "abcdefghijkl"]
    records = [record(name, 2, -0.002069, **wide) for name in names]
    records[-1].incident = Incident(START, "low", 7.0)
    events = [event(names[-1], "low", 0, value=0.0, usual=7.0), event(names[0], "high", 0, until=3)]
    live_table.LiveTable().show([*records, *events])
    lines = console.file.getvalue().splitlines()
    assert " ".join(lines[11].split()) == (
        "us-unemployed-l -0.002069 -0.002069 +-0.02 ar@12345 -123 / 1234 low"
    )
    assert lines[12:16] == [
        "The live page has 2 more series.",
        "",
        "Incident opened: us-unemployed-l is low, at 0 where 7 is usual.",
        "Incident resolved: us-unemployed-a recovered after 3m.",
    ]
