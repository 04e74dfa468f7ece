import json
import random

import pytest

from growcast.formats.problem import decode_problem
from tests.support.scene import START
from tests.support.workers import growcast

ROWS, STEP = 1500, 300_000
OUTAGES = (range(700, 706), range(1100, 1106))
NAMES = [f"{metric}{{host=a\x1b[31m}}" for metric in ("cpu", "errors", "latency")]


def values(name):
    draw, down = random.Random(name), {row for rows in OUTAGES for row in rows}
    return [round(draw.gauss(100, 1) + 100 * (row in down), 3) for row in range(ROWS)]


@pytest.fixture
def path(tmp_path):
    """Each series whole, one after another. The first outage and a quiet row are labelled."""
    lines = [
        f"{START + STEP * row},{name},{value},{int(row in OUTAGES[0] or row == 1300)}"
        for name in NAMES
        for row, value in enumerate(values(name))
    ]
    (tmp_path / "host.csv").write_text("\n".join(["timestamp,key,value,label", *lines]))
    return tmp_path / "host.csv"


def test_the_summary_leads_with_the_pages_and_scores_them_and_the_file_has_their_events(path):
    out = path.with_name("problems.jsonl")
    printed = growcast("backtest", path, problems=out).stdout.splitlines()
    assert printed[1].startswith("growcast would have sent 2 pages")
    assert [line.rpartition(", ")[2] for line in printed[2:6:2]] == ["true", "false"]
    assert printed[3].lstrip().startswith(r"Trouble in a\x1b[31m since")
    assert "1 of 2 events paged, with 1 false page" in printed[6]
    assert printed[6].endswith("F1 is 0.50.")

    events = [decode_problem(line) for line in out.read_bytes().splitlines()]
    pages = [event for event in events if event.severity == "critical" and event.state != "changed"]
    assert [(event.state, (event.timestamp - START) // STEP) for event in pages] == [
        (state, row)
        for rows in OUTAGES
        for state, row in (("open", rows.start), ("resolved", rows.stop + 9))
    ]
    first = json.loads(out.read_text().splitlines()[events.index(pages[0])])
    assert set(first["incidents"][0]) == {
        *("series", "kind", "since", "value", "worst", "usual", "score")
    }
    assert sorted(each["series"] for each in first["incidents"]) == NAMES


def test_a_series_that_never_pages_counts_for_nothing(path):
    out = path.with_name("problems.jsonl")
    result = growcast("backtest", path, problems=out, page="never")
    assert "would have sent 0 pages, beside 0 warnings" in result.stdout
    assert out.read_text() == ""


@pytest.mark.parametrize(
    ("target", "cause"),
    [("host.csv", "is the input file"), ("no/p.jsonl", "folder does not"), ("r.html", "both name")],
)
def test_a_wrong_file_for_the_problems_is_refused_before_the_work(path, target, cause):
    before = path.read_text()
    result = growcast(
        "backtest", path, problems=path.parent / target, report=path.parent / "r.html"
    )
    assert (result.returncode, result.stdout, path.read_text()) == (1, "", before)
    assert cause in result.stderr
