"""`growcast feed`."""

from growcast.cli.flags import with_settings
from growcast.cli.running import connected, exit_on_signal, stop_on_signal
from growcast.settings.schema import Connection, Settings


@with_settings(Connection)
def feed(settings: Settings) -> None:
    """Stream sample series to Kafka until stopped."""
    exit_on_signal()
    from growcast.demo.feeder import feed_series

    with connected(settings) as clients:
        feed_series(clients, stop_on_signal())
