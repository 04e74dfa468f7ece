"""`growcast run`."""

from growcast.cli.flags import with_settings
from growcast.cli.running import exit_on_signal, stop_on_signal
from growcast.settings.schema import GROUPS, Settings


@with_settings(*GROUPS)
def run(settings: Settings) -> None:
    """Run the worker: observations in, forecasts out."""
    exit_on_signal()
    from growcast.kafka.worker.service import open_worker

    with open_worker(settings) as worker:
        worker.run(stop_on_signal())
