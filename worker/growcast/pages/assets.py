"""The page's own files, and plotly.js from the plotly package."""

from importlib.resources import files
from string import Template

SCRIPTS = (
    "plotly.min.js",
    "text.js",
    "names.js",
    "charts.js",
    "incidents.js",
    "ahead.js",
    "page.js",
)
"""What both pages load, in order. Each adds scripts of its own."""


def read_asset(name: str) -> str:
    own = name != "plotly.min.js"
    folder = files("growcast.pages") / "static" if own else files("plotly") / "package_data"
    return (folder / name).read_text(encoding="utf-8")


def fill_page(*, head: str, scripts: str, views: str = "") -> str:
    """The page, with the given markup in its head, before the series and at its end."""
    return Template(read_asset("page.html")).substitute(head=head, views=views, scripts=scripts)
