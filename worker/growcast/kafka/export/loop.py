"""The exporter's loop: read, write, commit."""

import logging
import threading
import time
from contextlib import ExitStack, closing, suppress

from growcast.export.exporter import Exporter
from growcast.kafka.clients.connection import Clients
from growcast.kafka.export.member import Member
from growcast.kafka.export.watch import Watch
from growcast.kafka.worker.process import tune_process
from growcast.monitoring.endpoints import endpoints
from growcast.monitoring.export_catalog import ExportMetric
from growcast.monitoring.health import Health
from growcast.monitoring.metrics import Metrics
from growcast.serving import serve
from growcast.settings.reloading import Reloader
from growcast.settings.schema import Connection, Http, Settings

log = logging.getLogger(__name__)

_NEED_A_RESTART = {*Connection.model_fields, *Http.model_fields, "log_format", "log_level"}
_NEED_A_RESTART |= {"kafka", "group_id", "output_topic", "session_timeout"}
_RELOADED = Settings.model_fields.keys() - _NEED_A_RESTART
"""Most are other commands' settings, whose change in a shared file is no cause for a warning."""
_TURN_SECONDS = 0.5
_OVERDUE_SECONDS = 2.0
"""A batch that takes longer is interrupted for a poll, so that it holds up no rebalance."""


class _Stopped(Exception):
    """What is not yet written stays uncommitted."""


class ExportLoop(ExitStack):
    """Leaving it closes what `open` has opened."""

    def __init__(self, reloader: Reloader) -> None:
        super().__init__()
        self._reloader = reloader
        settings = reloader.settings
        self._metrics = Metrics(ExportMetric)
        self._exporter = Exporter(settings, self._metrics, self._wait)
        # A request waits to connect and then for its answer, and a commit for a session.
        self._health = Health(60 + 2 * settings.remote_write_timeout + settings.session_timeout)
        self._stop = threading.Event()
        self._polled_at = 0.0

    def open(self) -> None:
        settings = self._reloader.settings
        group_id = f"{settings.group_id}-export"
        clients = self.enter_context(Clients(settings.model_copy(update={"group_id": group_id})))
        handler = endpoints(self._metrics, self._health)
        url = self.enter_context(serve(handler, settings.http_host, settings.http_port))
        clients.connect()
        consumer = self.enter_context(closing(clients.member()))
        self._member = Member(clients, consumer)
        self._watch = self.enter_context(Watch(clients, self._metrics, self._member.progress))
        log.info(
            "exporting %s to %s as the group %s; metrics are at %smetrics",
            *(settings.output_topic, self._exporter.sender.receiver.url, group_id, url),
        )
        tune_process()

    def run(self, stop: threading.Event) -> None:
        self._stop = stop
        with suppress(_Stopped):
            while not stop.is_set():
                batch = self._member.read().values()
                self._after_poll()
                self._exporter.export([record.value() for record in each] for each in batch)
                self._member.done()
                self._metrics.add(ExportMetric.RECORDS, sum(map(len, batch)))
        self._health.not_ready = "stopping"
        log.info("stopping")

    def _wait(self, seconds: float) -> None:
        until = time.monotonic() + seconds
        while (now := time.monotonic()) < until or now > self._polled_at + _OVERDUE_SECONDS:
            if self._stop.is_set():
                raise _Stopped
            self._member.idle(min(max(0, until - now), _TURN_SECONDS))
            self._after_poll()

    def _after_poll(self) -> None:
        self._reloader.poll(_RELOADED, self._exporter.configure)
        self._metrics.set(ExportMetric.RELOAD_FAILED, self._reloader.failed)
        self._polled_at = time.monotonic()
        self._health.beat()
        if not self._watch.connected:
            self._health.not_ready = "Kafka does not answer"
        elif not self._member.joined:
            self._health.not_ready = "joining the group, or waiting for the output topic"
        else:
            self._health.not_ready = self._exporter.sender.failure
