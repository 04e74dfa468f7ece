"""`growcast export`."""

from growcast.cli.flags import with_settings
from growcast.cli.running import exit_on_signal, reload_on_signal, stop_on_signal
from growcast.settings.export import Export
from growcast.settings.reloading import Reloader
from growcast.settings.schema import Connection, Http, Settings, Topics


# The port is beside the other commands', so that all can run on one machine.
@with_settings(Export, Connection, Topics, Http, http_port=9467)
def export(settings: Settings, reloader: Reloader) -> None:
    """Write every series' results to Prometheus, by remote write."""
    exit_on_signal()
    reload_on_signal(reloader)
    from growcast.kafka.export.loop import ExportLoop

    with ExportLoop(reloader) as loop:
        loop.open()
        loop.run(stop_on_signal())
