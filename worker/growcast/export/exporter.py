"""Records in, samples written."""

from collections.abc import Callable, Iterable

from growcast.export.losses import Losses
from growcast.export.receiver import Receiver
from growcast.export.samples import Sampler
from growcast.export.sender import Sender
from growcast.export.writer import Writer
from growcast.monitoring.metrics import Metrics
from growcast.settings.export import Export


class Exporter:
    def __init__(self, settings: Export, metrics: Metrics, wait: Callable[[float], None]) -> None:
        """`wait` is called before each request, with the seconds to let pass. It may raise."""
        self.sender = Sender(Receiver(settings), metrics, wait)
        self._losses = Losses(metrics)
        self._start(settings)

    def configure(self, settings: Export) -> None:
        """A request that is waiting goes by the new settings too."""
        if any(getattr(settings, n) != getattr(self._settings, n) for n in Export.model_fields):
            self.sender.receiver = Receiver(settings)
            self._start(settings)

    def export(self, partitions: Iterable[Iterable[bytes | None]]) -> None:
        """Return when each sample is written, or has been given up and counted."""
        self._sampler.make_room()
        self._writer.write([self._sampler.rows(payloads) for payloads in partitions])

    def _start(self, settings: Export) -> None:
        self._settings = settings
        self._sampler = Sampler(settings, self._losses)
        self._writer = Writer(self.sender.send, self._losses)
