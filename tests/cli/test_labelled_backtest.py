import csv
import json
import random
import re

from tests.support.scene import START
from tests.support.workers import growcast


def test_the_summary_the_table_and_the_report_tell_of_the_same_incidents(tmp_path):
    noise, down = random.Random(0), {*range(900, 912), *range(1494, 1500)}
    labelled = {700, *down}
    rows = [
        f"{START + 300_000 * at},{0 if at in down else noise.gauss(100, 1)},{int(at in labelled)}"
        for at in range(1500)
    ]
    out, report = tmp_path / "out.csv", tmp_path / "report.html"
    text = "\n".join(["timestamp,orders,outage", *rows])
    result = growcast("backtest", "-", stdin=text, label_column="outage", output=out, report=report)
    printed = [line.split() for line in result.stdout.splitlines()]

    records = list(csv.DictReader(out.read_text().splitlines()))
    starts = {each["incident_since"] for each in records} - {""}
    assert {str(START + 300_000 * at) for at in (900, 1494)} <= starts
    assert re.match(rf"1500 observations of 1 series, .* {len(starts)} incidents", result.stdout)
    outages = [line for line in printed if line[:2] == ["orders", "low"]]
    assert outages[0][2:6] == ["2023-11-20T02:43:20Z", "-", "open", "0"]
    assert outages[1][2] == "2023-11-18T01:13:20Z"
    assert outages[1][4] == "recovered"
    assert outages[0][-1] == outages[1][-1] == "jump"

    assert ["1", "(as", "set)", "2", "of", "3"] in [line[:6] for line in printed]
    data = json.loads(re.search('"application/json">(.*?)</script>', report.read_text())[1])
    assert [each["sensitivity"] for each in data["labels"]] == [0.5, 0.7, 1, 1.4, 2]
    [series] = data["series"]
    assert (series["incidents"], len(series["chart"]["labelled"])) == (len(starts), 3)
    assert series["chart"]["incidents"][-1]["evidence"] == "jump"
