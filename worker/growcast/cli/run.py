"""`growcast run`."""

from growcast.cli.flags import with_settings
from growcast.cli.running import exit_on_signal, reload_on_signal, stop_on_signal
from growcast.settings.reloading import Reloader
from growcast.settings.schema import GROUPS, Settings


@with_settings(*GROUPS)
def run(settings: Settings, reloader: Reloader) -> None:
    """Run the worker: observations in, forecasts out."""
    exit_on_signal()
    reload_on_signal(reloader)
    from growcast.kafka.worker.service import open_worker

    with open_worker(settings, reloader=reloader) as worker:
        worker.run(stop_on_signal())
