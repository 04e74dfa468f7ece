"""The threads that alert on a worker's problems. The worker never waits for them."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from growcast.alerting.alerts import Alert, Source, alert_of, alerting
from growcast.alerting.api import Alertmanager
from growcast.alerting.metrics import ProblemMetrics
from growcast.alerting.poster import Poster
from growcast.monitoring.catalog import WorkerMetric
from growcast.monitoring.logs import Throttle
from growcast.monitoring.metrics import Metrics
from growcast.pipeline.problems.problems import OpenProblem
from growcast.settings.alerting import Alerting

log = logging.getLogger(__name__)

_PAUSE = 0.5
_FROZEN, _THAW = 3.0, 5.0
"""A worker that was frozen may be the keeper no longer. Until it learns that, it could page again
for a problem that its successor has resolved."""


@contextmanager
def open_alerting(
    settings: Alerting, source: Source, sender: str, metrics: Metrics
) -> Iterator[ProblemMetrics]:
    """`sender` is the same for all workers of a group, and differs from any other group's."""
    problem_metrics, stop = ProblemMetrics(source, settings.view_url), threading.Event()
    apis = [Alertmanager(url, settings.alertmanager_access) for url in settings.alertmanager_url]
    posters = [_posting(api, source, sender, settings.view_url, metrics) for api in apis]
    for step in (problem_metrics.look, *posters):
        threading.Thread(target=_repeat, args=(step, stop), name="alerting", daemon=True).start()
    try:
        yield problem_metrics
    finally:
        stop.set()


def _posting(
    api: Alertmanager, source: Source, sender: str, view_url: str | None, metrics: Metrics
) -> Callable[[], None]:
    poster = Poster(api, sender)
    known: list[OpenProblem] | None = None
    alerts: list[Alert] = []
    metrics.set(WorkerMetric.ALERTMANAGER_FAILING, 0, api.url)

    def step() -> None:
        nonlocal known, alerts
        failing = True
        try:
            if (problems := source()) != known:
                alerts = [alert_of(each, sender, view_url) for each in alerting(problems or [])]
                known = problems
            poster.step(None if problems is None else alerts, time.time())
            failing = poster.failing
        finally:
            metrics.set(WorkerMetric.ALERTMANAGER_FAILING, failing, api.url)

    return step


def _repeat(step: Callable[[], None], stop: threading.Event) -> None:
    throttle = Throttle(log, 300)
    while _rest(stop):
        try:
            step()
        except Exception as error:  # Its text might hold a secret.
            throttle.warn("fault", "alerting has met a %s, and goes on", type(error).__name__)


def _rest(stop: threading.Event) -> bool:
    """Return whether to go on."""
    began = time.time()
    if not stop.wait(_PAUSE) and time.time() - began > _FROZEN:
        stop.wait(_THAW)
    return not stop.is_set()
