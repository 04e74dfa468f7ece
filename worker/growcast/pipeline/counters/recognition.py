"""Which series are counters: by their declared type, else by their name and their behaviour.

Behaviour alone decides nothing, as a disk that fills only rises too. It confirms a name that may be
a counter's, and overrules one that turns out to be a gauge's.
"""

import logging
from typing import Literal

from growcast.formats.counter_state import Evidence
from growcast.formats.histograms import split_half
from growcast.formats.observation import Observation
from growcast.formats.snapshot import Cursor, Transform
from growcast.pipeline.counters.names import is_prometheus_style, judge

log = logging.getLogger(__name__)

Mode = Literal["declared", "auto"]

RISES = 60
"""So many rises in whole numbers, with no fall, are a counter's behaviour."""
_FALLS = 3
"""A possible counter may restart twice while it is watched."""
_FORGIVEN_AFTER = 100
"""A counter that has risen so often may fall part of the way once, as a sum of several can."""


class Counters:
    def __init__(self, mode: Mode) -> None:
        self.auto = mode == "auto"
        self.advised = False

    def first_guess(
        self, key: str | None, observation: Observation
    ) -> tuple[Transform, Evidence | None]:
        """A new series' transform, and the evidence to be kept if that may yet change."""
        kind = observation.kind
        if kind != "untyped" or not key:
            return "rate" if kind == "counter" else "none", None
        if self.auto and histogram_half(key, observation):
            return "none", Evidence("half", awaits_half=True)
        verdict = judge(key)
        if verdict == "gauge":
            return "none", None
        if self.auto:
            return "rate" if verdict == "counter" else "none", Evidence(verdict)
        return "none", Evidence("counter" if verdict == "counter" else "unknown")

    def review(
        self, name: str, transform: Transform, cursor: Cursor, time: int, value: float
    ) -> Transform:
        """Weigh a sample of a series that has `evidence`, and give its transform from here on."""
        evidence = cursor.evidence
        assert evidence
        if evidence.verdict == "counter" and transform == "none":
            cursor.evidence = None
            self._advise(name)
        elif evidence.verdict == "counter":
            if _falls_like_a_gauge(evidence, value):
                evidence.verdict, evidence.rises, transform = "possible", 0, "none"
        elif evidence.time is not None:
            if evidence.verdict == "half":
                evidence.verdict = "possible" if judge(name) == "possible" else "unknown"
            _count_rises(evidence, value)
            if evidence.paired or (evidence.verdict == "possible" and evidence.rises >= RISES):
                cursor.raw_time, cursor.raw_value, cursor.rate = evidence.time, evidence.value, None
                evidence.paired = evidence.awaits_half = False
                evidence.verdict, transform = "counter", "rate"
            elif evidence.rises >= RISES:
                cursor.evidence = None
                self._advise(name)
            elif evidence.falls >= _FALLS or (
                evidence.verdict == "unknown" and cursor.steps > 2 * RISES
            ):
                cursor.evidence = None
        evidence.time, evidence.earlier_value, evidence.value = time, evidence.value, value
        return transform

    def check_restored(self, name: str, cursor: Cursor) -> None:
        """A series with state keeps having no transform, even if it would get one today."""
        if cursor.evidence is None and cursor.rate is None and judge(name) == "counter":
            self._advise(name, "start it anew with `growcast state reset`" if self.auto else None)

    def _advise(self, name: str, remedy: str | None = None) -> None:
        if self.advised:
            return
        self.advised = True
        if remedy is None:
            setting = "" if self.auto else 'set counters = "auto" or '
            remedy = (
                f'{setting}give it a rule with transform = "rate". If a worker has learned it, '
                "also start it anew with `growcast state reset`"
            )
        log.warning(
            "%r looks like a counter, as others may, but is forecast as a running total. For its "
            "rate, %s",
            name,
            remedy,
        )


def histogram_half(key: str, observation: Observation) -> tuple[str, str, str] | None:
    half = split_half(key)
    may_count = half and observation.kind in ("untyped", "counter")
    return half if half and may_count and is_prometheus_style(key) else None


def _count_rises(evidence: Evidence, value: float) -> None:
    # Against the sample before the last, as of two scrapers one may lag the other.
    if value < min(evidence.value, evidence.earlier_value) or not value.is_integer():
        evidence.rises, evidence.falls = 0, evidence.falls + 1
    elif value > max(evidence.value, evidence.earlier_value):
        evidence.rises += 1


def _falls_like_a_gauge(evidence: Evidence, value: float) -> bool:
    """A restart falls to about what is counted between two samples; a gauge, part of the way."""
    last, earlier = evidence.value, evidence.earlier_value
    if not max(last / 2, 2 * (last - earlier)) < value < min(last, earlier):
        evidence.rises += value > last
        return value < 0
    rises, evidence.rises = evidence.rises, 0
    return rises < _FORGIVEN_AFTER
