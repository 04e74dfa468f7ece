"""The dashboards, built with Grafana's foundation SDK."""

import json
from pathlib import Path

from grafana_foundation_sdk.cog.encoder import JSONEncoder

from deploy.grafana.source.ahead import ahead
from deploy.grafana.source.bands import bands
from deploy.grafana.source.fleet import fleet
from deploy.grafana.source.series import series

FOLDER = Path(__file__).parents[1] / "dashboards"


def files():
    """Each file's text, by its name."""
    return {
        f"{make.__name__}.json": _text(make().build()) for make in (ahead, bands, fleet, series)
    }


def _text(dashboard):
    # The SDK would put each link and annotation away in a menu.
    for control in (*dashboard.links, *(dashboard.annotations.list_val or ())):
        control.placement = None
    return json.dumps(dashboard, cls=JSONEncoder, indent=1) + "\n"
