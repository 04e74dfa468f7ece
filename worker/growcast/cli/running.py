"""What the commands that use Kafka have in common."""

import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from growcast.settings.reloading import Reloader
from growcast.settings.schema import Settings

if TYPE_CHECKING:
    from growcast.kafka.clients.connection import Clients

_SIGNALS = signal.SIGTERM, signal.SIGINT


def exit_on_signal() -> None:
    """For the start, which may wait on Kafka or the compiler, and has nothing to save."""
    for number in _SIGNALS:
        signal.signal(number, lambda *_: os._exit(0))


def stop_on_signal(event: threading.Event | None = None) -> threading.Event:
    """An event that SIGTERM or Ctrl-C sets. A second signal ends the process at once."""
    stop = event or threading.Event()

    def handle(number: int, _: object) -> None:
        signal.signal(number, signal.SIG_DFL)
        # Not set here: the interrupted thread may be holding the event's lock.
        threading.Thread(target=stop.set).start()

    for number in _SIGNALS:
        signal.signal(number, handle)
    return stop


def reload_on_signal(reloader: Reloader) -> None:
    if hasattr(signal, "SIGHUP"):  # Windows has none.
        signal.signal(signal.SIGHUP, lambda *_: reloader.ask())


@contextmanager
def connected(settings: Settings) -> Iterator["Clients"]:
    from growcast.kafka.clients.connection import Clients

    with Clients(settings) as clients:
        clients.connect()
        yield clients
