"""`growcast view`."""

from growcast.cli.flags import with_settings
from growcast.cli.running import connected, exit_on_signal, stop_on_signal
from growcast.settings.schema import Connection, Http, Settings, Topics


# The port is beside the worker's, so that both can run on one machine.
@with_settings(Connection, Topics, Http, http_port=9465)
def view(settings: Settings) -> None:
    """Serve a live page of the forecasts and incidents."""
    exit_on_signal()
    from growcast.kafka.tools.follow import follow_output
    from growcast.pages.board import Board
    from growcast.pages.server import serve_page

    board = Board()
    with (
        connected(settings) as clients,
        serve_page(board, settings.http_host, settings.http_port) as url,
    ):
        print(f"The live page is at {url}", flush=True)
        for records in follow_output(clients, stop_on_signal()):
            for record in records:
                board.add(record)
