import json
import re
import tomllib
from typing import get_args

import pytest

from growcast.formats.forecast import ForecastRecord, decode_forecast, encode_forecast
from growcast.formats.incident import decode_incident, encode_incident
from growcast.formats.observation import Reason, SkipReason
from growcast.formats.problem import decode_problem, encode_problem
from growcast.monitoring.catalog import Event
from growcast.settings.loading import load_settings
from tests.docs.reference import PAGES, ROOT, regenerated

DOCS = [*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")]


def blocks(page, language):
    return re.findall(rf"(?s)```{language}\n(.*?)```", (ROOT / page).read_text())


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_generated_tables_are_current(page):
    assert page.read_text() == regenerated(page), "run python -m tests.docs.reference"


@pytest.mark.parametrize(
    ("page", "names"),
    [
        (
            "records.md",
            [*ForecastRecord.__struct_fields__, *get_args(Reason), *get_args(SkipReason)],
        ),
        ("guarantees.md", get_args(Event)),
    ],
)
def test_every_field_reason_and_event_is_described(page, names):
    text = (ROOT / "docs" / page).read_text()
    assert [name for name in names if f"`{name}`" not in text] == []


def test_the_sample_record_is_one():
    sample, event, problem = blocks("docs/records.md", "json")
    assert json.loads(problem) == json.loads(encode_problem(decode_problem(problem)))
    assert json.loads(event) == json.loads(encode_incident(decode_incident(event)))
    assert list(json.loads(sample)) == list(json.loads(encode_forecast(decode_forecast(sample))))
    assert decode_forecast(sample).schema == 1


@pytest.mark.parametrize("page", ["docs/settings.md", "docs/rules.md", "docs/controls.md"])
def test_sample_settings_load(page, tmp_path):
    sample = "\n".join(blocks(page, "toml"))
    (tmp_path / "sample.toml").write_text(sample)
    assert (
        load_settings({}, tmp_path / "sample.toml").model_fields_set >= tomllib.loads(sample).keys()
    )


def test_links_lead_somewhere_and_the_readme_lists_every_page():
    targets = {
        page: {
            (page.parent / link).resolve()
            for link in re.findall(r"\]\((?!http)([^)#]+)", page.read_text())
        }
        for page in DOCS
    }
    assert [target for each in targets.values() for target in each if not target.exists()] == []
    assert set(DOCS) - targets[ROOT / "README.md"] == {ROOT / "README.md"}


def anchors(page):
    """As GitHub makes them from the headings."""
    prose = re.sub(r"(?s)```.*?```", "", page.read_text())
    headings = re.findall(r"(?m)^#+ (.*)", prose)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_links_to_sections_find_their_heading():
    dead = [
        f"{page.name}: {path}#{anchor}"
        for page in DOCS
        for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#([^)]+)\)", page.read_text())
        if anchor not in anchors(page.parent / path if path else page)
    ]
    assert dead == []
