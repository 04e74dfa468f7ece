"""What can be known of the dashboards without Grafana. test_live.py runs their queries."""

import json
import re
from collections import Counter

import pytest

from deploy.grafana import source
from tests.deploy.tools import DEPLOY

FILES = sorted((DEPLOY / "grafana/dashboards").glob("*.json"))


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_the_panels_tile_the_page_and_links_lead_to_dashboards(path):
    panels = json.loads(path.read_text())["panels"]
    covered = Counter(
        (box["x"] + x, box["y"] + y)
        for box in (panel["gridPos"] for panel in panels)
        for x in range(box["w"])
        for y in range(box["h"])
    )
    height = 1 + max(y for _, y in covered)
    assert covered == {(x, y): 1 for x in range(24) for y in range(height)}
    assert len({panel["id"] for panel in panels}) == len(panels)
    known = {json.loads(each.read_text())["uid"] for each in FILES}
    assert set(re.findall(r"/d/([\w-]+)", path.read_text())) <= known


def test_the_files_are_what_the_sdk_builds():
    built = source.files()
    assert {path.name: path.read_text() for path in FILES} == built, (
        "python -m deploy.grafana.source"
    )


@pytest.mark.parametrize(
    ("name", "variables"),
    [("fleet", ["job"]), ("series", ["job", "series"]), ("ahead", ["job", "series", "lead"])],
)
def test_released_links_still_work(name, variables):
    dashboard = json.loads((source.FOLDER / f"{name}.json").read_text())
    assert dashboard["uid"] == f"growcast-{name}"
    assert [each["name"] for each in dashboard["templating"]["list"]] == ["datasource", *variables]
