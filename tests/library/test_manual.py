import doctest
from pathlib import Path

import pytest

import growcast

ROOT = Path(__file__).parents[2]
MANUAL = ROOT / "docs/library.md"


@pytest.mark.parametrize("page", [MANUAL, ROOT / "docs/guides/files.md"])
def test_the_examples_run_as_shown(page, monkeypatch):
    monkeypatch.chdir(ROOT)
    failed, attempted = doctest.testfile(str(page), module_relative=False, encoding="utf-8")
    assert attempted > failed == 0


def test_the_manual_names_everything_public():
    text = MANUAL.read_text(encoding="utf-8")
    assert [name for name in growcast.__all__ if f"`{name}`" not in text] == ["__version__"]
