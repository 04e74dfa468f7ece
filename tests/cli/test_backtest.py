import json
import math
import subprocess
import sys

import pytest

from growcast import Forecaster
from tests.support.scene import START
from tests.support.workers import growcast

VALUES = [round(10 + math.sin(step / 3) + step % 7 / 10, 3) for step in range(120)]
TEXT = "timestamp,value\n" + "".join(f"{START + 60_000 * n},{v}\n" for n, v in enumerate(VALUES))


@pytest.fixture
def path(tmp_path):
    (tmp_path / "load.csv").write_text(TEXT)
    return tmp_path / "load.csv"


def records(result):
    assert result.returncode == 0, result.stderr
    return [json.loads(line) for line in result.stdout.splitlines()]


def test_standard_output_holds_only_records_and_they_are_the_librarys(path):
    result = growcast("backtest", path, output="-", horizon=2)
    found, forecaster = records(result), Forecaster()
    assert "120 observations of 1 series" in result.stderr
    assert [found[0][name] for name in ("schema", "series", "step", "expected")] == [
        1,
        "load",
        1,
        None,
    ]
    for step, record in enumerate(found):
        forecaster.learn(VALUES[step], START + 60_000 * step)
        assert dict(zip(record["experts"], record["weights"], strict=True)) == forecaster.weights
        assert len(record["forecast"]) == 2
        assert step == 0 or record["expected"] == found[step - 1]["forecast"][0]["value"]


def test_the_summary_scores_the_series_and_lists_rows_passed_over(tmp_path):
    dirty = TEXT + f"{START},1\n{START + 10**8},\n{START + 10**9},oops\n"
    out, report = tmp_path / "out.jsonl", tmp_path / "report.html"
    result = growcast("backtest", "-", stdin=dirty, output=out, report=report)
    found = [json.loads(line) for line in out.read_text().splitlines()]
    mae = sum(abs(record["value"] - record["expected"]) for record in found[1:]) / 119
    assert f" {mae:.4g} " in result.stdout
    for words in ("tracking regret", "late: line 122", "missing_value: line 123", "line 124"):
        assert words in result.stdout
    assert "<html" in report.read_text()


def test_the_paper_preset_is_tuned_to_the_accepted_length_and_reports_clipping():
    options = {"preset": "paper", "order": 2, "switches": 3, "loss_scale": 0.01, "output": "-"}
    counted = growcast("backtest", "-", stdin=TEXT + f"{START},1\n", **options)
    assert records(counted) == records(growcast("backtest", "-", stdin=TEXT, length=120, **options))
    assert "clipped" in counted.stderr
    assert "3 switches" in counted.stderr


def test_statsmodels_experts(path):
    last = records(growcast("backtest", path, expert="autoreg", order=2, epoch=40, output="-"))[-1]
    assert len(last["experts"]) == 4
    assert abs(last["expected"] - last["value"]) < 1


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["backtest", "absent.csv"], "absent.csv"),
        (["backtest", "{}", "--horizon", "0"], "wrong setting horizon"),
        (["backtest", "{}", "--output", "{}"], "is the input file"),
        (["backtest", "{}", "--output", "{}/x"], "cannot write to"),
        (["backtest", "{}", "--output", "{}.out", "--report", "{}.out"], "both name"),
        (["backtest", "absent.csv", "--report", "{}/x.html"], "its folder does not exist"),
        (["backtest", "{}", "--query", "up"], "not both"),
        (["demo", "--duration", "soon"], "not a duration"),
        (["backtest", "{}", "--horizn", "2"], "--horizon"),
        (["run", "--preset", "paper"], "set length, or alpha and eta"),
        (["run", "--config", "absent.toml"], "cannot read the settings file"),
    ],
)
def test_mistakes_get_a_message(path, arguments, words):
    result = growcast(*(argument.format(path) for argument in arguments))
    assert result.returncode != 0
    assert words in result.stderr
    assert "Traceback" not in result.stderr
    assert path.read_text() == TEXT


def test_a_file_is_read_although_the_environment_has_a_query(path):
    result = growcast("backtest", path, output="-", env={"GROWCAST_QUERY": "up"})
    assert len(records(result)) == len(VALUES)


def test_the_list_of_commands_cuts_no_sentence_short():
    assert "...\n" not in growcast("--help").stdout.partition("Commands:")[2]


def test_help_loads_nothing_heavy():
    script = "import sys, growcast.cli.main; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"numba", "numpy", "confluent_kafka", "statsmodels", "plotly"} & set(loaded)
