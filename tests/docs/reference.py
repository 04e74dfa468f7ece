"""The docs' tables that come from the code. `python -m tests.docs.reference` rewrites them."""

import re
from pathlib import Path

from growcast.cli.flags import default_text
from growcast.monitoring.catalog import (
    WEIGHT,
    FleetMetric,
    IncidentMetric,
    LeadMetric,
    LimitMetric,
    ProblemMetric,
    SeriesMetric,
    WorkerMetric,
)
from growcast.monitoring.export_catalog import ExportMetric
from growcast.monitoring.publish_catalog import PublishMetric
from growcast.settings.schema import GROUPS

ROOT = Path(__file__).parents[2]


def table(headers, rows):
    lines = [headers, ["---"] * len(headers), *rows]
    return "".join(f"| {' | '.join(cells)} |\n" for cells in lines)


def code(text):
    return f"`{text}`" if text else ""


def settings():
    def rows(group):
        fields = group.model_fields.items()
        return [
            (code(name), code(default_text(field)), field.description) for name, field in fields
        ]

    headers = "Setting", "Default", "Meaning"
    return "\n".join(f"### {title}\n\n{table(headers, rows(g))}" for g, title in GROUPS.items())


def metrics():
    groups = {
        "The worker": [metric.value for metric in WorkerMetric],
        "All series of a worker": [metric.value for metric in FleetMetric],
        "Incidents": [metric.value for metric in IncidentMetric],
        "Problems": [metric.value for metric in ProblemMetric],
        "Each series": [*(metric.value for metric in SeriesMetric), WEIGHT],
        "Lead times and limits": [metric.value for metric in (*LeadMetric, *LimitMetric)],
        "The publisher": [metric.value for metric in PublishMetric],
        "The exporter": [metric.value for metric in ExportMetric],
    }

    def rows(group):
        return [(code(m.name), m.kind, ", ".join(map(code, m.labels)), m.help) for m in group]

    headers = "Metric", "Type", "Labels", "Meaning"
    return "\n".join(f"## {title}\n\n{table(headers, rows(g))}" for title, g in groups.items())


PAGES = {ROOT / "docs/settings.md": settings, ROOT / "docs/metrics.md": metrics}


def regenerated(path):
    between = r"(?s)(?<=<!-- generated -->\n).*(?=<!-- end -->)"
    return re.sub(between, lambda _: PAGES[path](), path.read_text())


if __name__ == "__main__":
    for page in PAGES:
        page.write_text(regenerated(page))
