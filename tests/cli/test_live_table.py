"""The demo's terminal, at 80 columns."""

import io
import time

import pytest
from rich.console import Console

from growcast.cli import live_table
from growcast.formats.forecast import ForecastPoint, Incident
from tests.pages.records import MINUTE, START, event, problem, record

ADDRESS = "http://127.0.0.1:1/"


@pytest.fixture
def shown(monkeypatch):
    console = Console(file=io.StringIO(), width=80, markup=False)
    monkeypatch.setattr(live_table, "console", lambda: console)

    def show(records, warmed=1):
        live_table.LiveTable(ADDRESS, lambda: warmed).show(records)
        return console.file.getvalue().splitlines()

    return show


def test_the_table_fits_and_keeps_the_series_with_incidents(shown):
    forecast = [ForecastPoint(0, -0.002069, -0.03, 0.01)]
    names = [f"shop/error_percent{{service=checkout-{letter}}}" for letter in "abcdefghijkl"]
    records = [record(name, 2, -0.002069, forecast=forecast) for name in names]
    records[-1].incident = Incident(START, "low", 7.0)
    lines = shown([*records, event(names[-2], "silent", 0)], warmed=0.5)
    assert lines[8].split()[::4] == ["error_percent{service=checkout-k}", "silent"]
    assert " ".join(lines[9].split()) == (
        "error_percent{service=checkout-l} -0.002069 -0.002069 +-0.02 7 low"
    )
    assert lines[10] == f"Learning the history: 50%. All 12 series: {ADDRESS}"


def test_a_page_is_told_once_and_its_end_too_but_not_warnings_or_history(shown):
    now = int(time.time() * 1000 - START) // MINUTE
    lines = shown(
        [
            problem("old", 1),
            problem("old", 1, until=9),
            problem("slight", now, severity="warning"),
            problem("new", now, summary="First\x1b[2J [red]words."),
            problem("new", now, state="changed"),
            problem("new", now, until=now + 3, summary="Last words."),
            record("a", 2, 1.0),
        ]
    )
    assert lines[:6] == [
        r"Page opened. First\x1b[2J [red]words.",
        f"{ADDRESS}#problem=new",
        "",
        "Page resolved after 3m. Last words.",
        f"{ADDRESS}#problem=new",
        "",
    ]
    assert lines[9] == f"Pages: 0 open, 2 resolved. All 1 series: {ADDRESS}"
