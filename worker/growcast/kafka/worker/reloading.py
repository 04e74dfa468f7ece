"""Reloaded settings are tried on a thread of their own, as a new kind of model must compile."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from growcast.monitoring.catalog import WorkerMetric
from growcast.monitoring.metrics import Metrics
from growcast.pipeline.rules import DEFAULTS
from growcast.settings.export import Export
from growcast.settings.prometheus import PrometheusSource
from growcast.settings.reloading import Reloader
from growcast.settings.schema import Settings

_RELOADED = {"rules", "maintenance", *DEFAULTS}
_RELOADED |= {"queries", *PrometheusSource.model_fields, *Export.model_fields}
"""The last are other commands', in a file that they share. They call for no restart of a worker."""
_POLL_SECONDS = 0.25


@contextmanager
def reloading(
    reloader: Reloader, apply: Callable[[Settings], None], metrics: Metrics
) -> Iterator[None]:
    stop = threading.Event()

    def watch() -> None:
        while not stop.wait(_POLL_SECONDS):
            reloader.poll(_RELOADED, apply)
            metrics.set(WorkerMetric.RELOAD_FAILED, reloader.failed)

    threading.Thread(target=watch, name="settings", daemon=True).start()
    try:
        yield
    finally:
        stop.set()
