"""An embedded broker, a source, a real worker and the live page, in one process."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, dataclass

from growcast.demo.intake import Intake
from growcast.demo.sources import Source
from growcast.formats.payloads.options import PayloadOptions
from growcast.kafka.clients.connection import Clients
from growcast.kafka.clients.embedded import embedded_broker
from growcast.kafka.tools.follow import FULL_POLL, Output, follow_output
from growcast.kafka.worker.loop import Worker
from growcast.kafka.worker.service import open_worker
from growcast.pages.board import Board
from growcast.pages.server import serve_page
from growcast.settings.schema import Settings

Show = Callable[[Output], None]


@dataclass
class Stage:
    source: Source
    clients: Clients
    worker: Worker
    board: Board
    page: str
    _is_page_behind: bool = False

    def play(self, stop: threading.Event, duration: float | None, show: Show) -> None:
        """`duration` counts from the first forecast."""
        intake = Intake(self.clients, lambda: self._is_page_behind, stop)
        with ThreadPoolExecutor() as pool:
            jobs = pool.submit(self.worker.run, stop), pool.submit(self.source.feed, intake)
            for job in jobs:
                job.add_done_callback(lambda _: stop.set())
            try:
                self._watch(stop, duration, show)
            finally:
                stop.set()
            for job in jobs:
                job.result()

    def _watch(self, stop: threading.Event, duration: float | None, show: Show) -> None:
        first = None
        for records in follow_output(self.clients, stop):
            for record in records:
                self.board.add(record)
            show(records)
            self._is_page_behind = len(records) >= FULL_POLL
            if records and first is None:
                first = time.monotonic()
            if first and duration is not None and time.monotonic() - first >= duration:
                return


@contextmanager
def open_stage(settings: Settings, source: Source) -> Iterator[Stage]:
    logging.getLogger("growcast").setLevel(logging.WARNING)
    board = Board()
    topics = source.topic, *settings.own_topics, *settings.optional_topics.values()
    with ExitStack() as stack:
        embedded: dict[str, object] = {
            "bootstrap_servers": stack.enter_context(embedded_broker(topics)),
            "kafka": {},
            "msk_iam_region": None,
            "topics": (source.topic,),
            **asdict(PayloadOptions()),
            "alertmanager_url": (),
            "manage_topics": False,
            "delivery": "at-least-once",
        }
        settings = settings.model_copy(update=embedded)
        page = stack.enter_context(serve_page(board, settings.http_host, 0))
        worker = stack.enter_context(open_worker(settings, home=page))
        yield Stage(source, stack.enter_context(Clients(settings)), worker, board, page)
