"""What a person sees at a terminal of 80 columns."""

import io

from rich.console import Console
from typer.testing import CliRunner

from growcast.cli.main import app
from growcast.cli.snapshots import Listed, print_list
from tests.pages.records import START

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
