"""`growcast view`."""

import signal

from growcast.cli.flags import with_settings
from growcast.cli.running import connected, exit_on_signal, stop_on_signal
from growcast.settings.schema import Connection, Http, Settings, Topics


# The port is beside the worker's, so that both can run on one machine.
@with_settings(Connection, Topics, Http, http_port=9465)
def view(settings: Settings) -> None:
    """Serve a live page of the problems and forecasts."""
    exit_on_signal()
    if hasattr(signal, "SIGHUP"):  # It asks for the rules to be reloaded, and the page has none.
        signal.signal(signal.SIGHUP, signal.SIG_IGN)
    from growcast.kafka.tools.watch import fill_board
    from growcast.pages.board import Board
    from growcast.pages.server import serve_page

    board = Board()
    with (
        connected(settings) as clients,
        serve_page(board, settings.http_host, settings.http_port, settings.view_url) as url,
    ):
        print(f"The live page is at {url}", flush=True)
        fill_board(clients, stop_on_signal(), board)
