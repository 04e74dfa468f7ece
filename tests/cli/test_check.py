"""`growcast check`, and settings that serve both a backtest and a worker."""

import json
import random

import pytest

from tests.support.workers import growcast

SETTINGS = """
sensitivity = 0.9
[[rules]]
match = "app/*"
direction = "low"
horizon = 3
[[rules]]
match = "*{*env=test*}"
action = "drop"
[[rules]]
match = "*/orders{*"
direction = "both"
page = "always"
[[rules]]
match = "orders{*"
min_duration = "5m"
[[maintenance]]
match = "orders*"
cron = "0 2 1 * *"
duration = "2h"
reason = "billing run"
"""
CLASH = """
[[rules]]
match = "{}"
preset = "paper"
length = 500
[[rules]]
match = "{}"
lead_times = "1h"
"""


@pytest.fixture
def check(tmp_path):
    def run(text, *arguments):
        (tmp_path / "growcast.toml").write_text(text)
        return growcast("check", *arguments, config=tmp_path / "growcast.toml")

    return run


def test_it_shows_the_rules_of_a_series_and_what_they_come_to(check):
    result = check(SETTINGS, "app/orders{service=shop}", "app/cpu{env=test}", "other/\x1b[2J")
    assert result.returncode == 0, result.stderr
    summary, orders, dropped, other = result.stdout.split("\n\n")
    assert "Rules: 4. Maintenance windows: 1." in summary
    for line in (
        'direction = "both"  # by rule 3',
        "horizon = 3  # by rule 1",
        "sensitivity = 0.9  # by the top level",
        'Its entity is service = "shop".',
        'match = "*orders{*" serves both',
        "(billing run)",
    ):
        assert line in orders
    assert "min_duration" not in orders and "It is dropped." in dropped
    assert "No rule applies." in other and "\x1b" not in other


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("sensitivty = 2", "did you mean 'sensitivity'"),
        ("[[rules]]\nmatch = '*'\ntimezone = 'Mars/Base'", "in rule 1"),
        (CLASH.format("app/*", "app/cpu*"), "in rules 1 and 2 together"),
        ("[[queries]]\nquery = 'up'", "in query 1"),
        ("[kafka]\n'retry.backoff.ms' = 'soon'", "retry.backoff.ms"),
        ("[kafka]\n'group.id' = 'mine'", "set group_id"),
        (
            "alertmanager_url = 'https://a'\nalertmanager_ca_file = '/absent'",
            "alertmanager_ca_file",
        ),
        ("remote_write_url = 'https://a'\nremote_write_token_file = '/absent'", "write_token_file"),
    ],
)
def test_wrong_settings_exit_with_their_cause(check, text, cause):
    result = check(text)
    assert (result.returncode, result.stdout) == (1, "")
    assert cause in result.stderr and "Traceback" not in result.stderr


@pytest.mark.parametrize(("globs", "said"), [(("*cpu*", "*db*"), True), (("a/*", "b/*"), False)])
def test_rules_that_would_be_wrong_together_are_named_if_they_can_meet(check, globs, said):
    result = check(CLASH.format(*globs))
    assert result.returncode == 0 and ("in rules 1 and 2 together" in result.stdout) == said


def test_a_window_may_last_for_ever(check):
    times = "start = 2020-01-01T00:00:00Z\nend = 9999-12-31T23:59:59-05:00"
    assert "is in force until 9999" in check(f"[[maintenance]]\nmatch = '*'\n{times}").stdout


def test_backtest_honours_planned_windows_and_warns_of_a_rule_for_a_topic(tmp_path):
    noise, start = random.Random(0), 1_772_323_200  # The first of March
    rows = [
        f"{start + 60 * at},{key},{noise.gauss(0 if 130 <= at < 300 else 100, 1)}"
        for at in range(-300, 400)
        for key in ("orders{service=shop}", "cpu")
    ]
    (tmp_path / "a.csv").write_text("\n".join(["time,key,value", *rows]))
    (tmp_path / "a.toml").write_text(SETTINGS.replace('"5m"', "0"))
    result = growcast("backtest", tmp_path / "a.csv", config=tmp_path / "a.toml", output="-")
    records = [json.loads(line) for line in result.stdout.splitlines()]

    def minutes(field, series):
        chosen = (each for each in records if each.get(field) and each["series"].startswith(series))
        return [(each["timestamp"] // 1000 - start) // 60 for each in chosen]

    assert (minutes("anomaly", "cpu"), minutes("anomaly", "orders")) == ([130], [240])
    assert (minutes("muted", "cpu"), minutes("muted", "orders")) == ([], list(range(120, 240)))
    assert result.stderr.count('match = "*orders{*" serves both') == 1
