"""`growcast export`."""

from growcast.cli.flags import with_settings
from growcast.settings.export import Export
from growcast.settings.schema import Connection, Settings


@with_settings(Connection, Export)
def export(settings: Settings) -> None:
    """Write every series' results to Prometheus, by remote write."""
    raise NotImplementedError
