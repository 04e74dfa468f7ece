"""Send a request until the server has taken it, or has refused its samples for good."""

import logging
import random
from collections.abc import Callable

from growcast.export.receiver import Receiver, Refusal, Unavailable
from growcast.export.wire import encode_request
from growcast.monitoring.export_catalog import ExportMetric
from growcast.monitoring.logs import Throttle
from growcast.monitoring.metrics import Metrics

log = logging.getLogger(__name__)

_FIRST_PAUSE, _LONGEST_PAUSE = 0.25, 10.0
_LONGEST_RETRY_AFTER = 300.0


class Sender:
    def __init__(self, receiver: Receiver, metrics: Metrics, wait: Callable[[float], None]) -> None:
        """`wait` is called before each request, with the seconds to let pass. It may raise."""
        self.receiver = receiver
        self.failure: str | None = None
        """Why nothing can be written at present."""
        self._proven: Receiver | None = None
        self._metrics, self._wait = metrics, wait
        self._throttle = Throttle(log)

    def send(self, samples: list[bytes]) -> Refusal | None:
        body, pause, backoff = encode_request(samples), 0.0, _FIRST_PAUSE
        while True:
            self._wait(pause)
            try:
                refusal = self._try(body)
                break
            except Unavailable as error:
                self._set_failure(f"cannot write to {self.receiver.url}: {error}")
                self._throttle.warn("failure", "%s; the results wait in Kafka", self.failure)
                asked = min(error.retry_after, _LONGEST_RETRY_AFTER)
                pause = max(asked, backoff * random.uniform(0.5, 1))
                backoff = min(2 * backoff, _LONGEST_PAUSE)
        if self.failure:
            log.info("writing to %s again", self.receiver.url)
            self._set_failure(None)
        if refusal is None:
            self._metrics.add(ExportMetric.SAMPLES, len(samples))
        return refusal

    def _try(self, body: bytes) -> Refusal | None:
        """A server that has taken nothing yet, and refuses even an empty request, is the wrong
        one. VictoriaMetrics answers a wrong path with 400."""
        refusal = self._post(body)
        in_doubt = refusal and refusal.reason == "refused" and self._proven is not self.receiver
        if in_doubt and (empty := self._post(encode_request([]))):
            raise self.receiver.misdirected(empty.said)
        self._proven = self.receiver
        return refusal

    def _post(self, body: bytes) -> Refusal | None:
        self._metrics.add(ExportMetric.REQUESTS)
        return self.receiver.post(body)

    def _set_failure(self, failure: str | None) -> None:
        self.failure = failure
        self._metrics.set(ExportMetric.FAILING, failure is not None)
