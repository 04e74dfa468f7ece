"""From forecast records to the samples that are chosen."""

import fnmatch
import re
import time
from collections.abc import Iterable
from functools import lru_cache
from typing import Annotated

import msgspec

from growcast.durations import duration_text
from growcast.export.labels import LEAD, exported_labels
from growcast.export.losses import Losses
from growcast.export.wire import STALE, SampleEncoder, encode_labels
from growcast.formats.forecast import Incident, LeadPoint
from growcast.settings.export import LEAD_RESULTS, PREFIX, RESULTS, Export

_NAME = "__name__"
_OWN_METRICS = frozenset(PREFIX + result for result in RESULTS + LEAD_RESULTS)
"""A Prometheus that feeds growcast sends these back, and their results would do so for ever."""
_MOST_AHEAD = 300_000
"""Milliseconds. Prometheus 2 takes any future time, and then finds everybody's present too old.
Prometheus 3 and Mimir take ten minutes, and half of that is left for their own clocks."""
_MOST_SERIES = 250_000
"""Remembered at once. Forgetting costs only time, as the server checks the order too."""
_EARLIEST = -(2**63)


class _Record(msgspec.Struct, gc=False):
    """What is exported of a forecast record. Most of its bytes are passed over."""

    series: str
    timestamp: Annotated[int, msgspec.Meta(gt=_EARLIEST, le=2**63 - 1)]
    value: float
    expected: float | None
    lower: float | None
    upper: float | None
    anomaly_score: float | None
    incident: Incident | None = None
    ahead: tuple[LeadPoint, ...] = ()


class Series(msgspec.Struct, gc=False, eq=False):
    labels: tuple[bytes, bytes, bytes]
    """Those that sort before the name, between it and the lead, and after that."""
    last_time: int = _EARLIEST
    in_incident: bool = False
    refused: bool = False
    """Whether the server turned its last samples down, when they were sent alone."""


class Row(msgspec.Struct, gc=False, eq=False):
    """A record's samples, each as a TimeSeries."""

    series: Series
    time: int
    samples: list[bytes]


class Sampler:
    def __init__(self, settings: Export, losses: Losses) -> None:
        self._losses = losses
        self._is_chosen = re.compile("|".join(map(fnmatch.translate, settings.export_series))).match
        chosen = settings.exported_results
        self._names, self._lead_names = _names(RESULTS, chosen), _names(LEAD_RESULTS, chosen)
        self._series: dict[str, Series | None] = {}
        self._decode = msgspec.json.Decoder(_Record).decode
        self._encoder = SampleEncoder()

    def rows(self, payloads: Iterable[bytes | None]) -> list[Row]:
        """Each series' rows rise in time, from one call to the next too."""
        rows, known = [], self._series
        latest = round(time.time() * 1000) + _MOST_AHEAD
        for payload in payloads:
            try:
                record = self._decode(payload or b"")
            except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
                self._losses.unreadable(error)
                continue
            name, when = record.series, record.timestamp
            series = known[name] if name in known else self._admit(name)
            if series is None or not (samples := self._samples(record, series)):
                continue
            if when > latest:
                self._losses.add("future", len(samples), name)
            elif when <= series.last_time:
                self._losses.add("out_of_order", len(samples), name)
            else:
                series.last_time, series.in_incident = when, record.incident is not None
                rows.append(Row(series, when, samples))
        return rows

    def make_room(self) -> None:
        """Only between batches, in which a series must stay one object."""
        if len(self._series) > _MOST_SERIES:
            self._series.clear()

    def _admit(self, name: str) -> Series | None:
        series = None
        if (
            self._is_chosen(name)
            and (labels := exported_labels(name))["metric"] not in _OWN_METRICS
        ):
            parts: list[list[tuple[str, str]]] = [[], [], []]
            for label, value in sorted(labels.items()):
                parts[(label > _NAME) + (label > LEAD)].append((label, value))
            first, middle, last = map(encode_labels, parts)
            series = Series((first, middle, last))
        self._series[name] = series
        return series

    def _samples(self, record: _Record, series: Series) -> list[bytes]:
        sample, encode = self._encoder.sample, self._encoder.encode
        sample.timestamp = record.timestamp
        first, middle, last = series.labels
        usual = record.incident.usual if record.incident else STALE if series.in_incident else None
        score = record.anomaly_score
        values = record.value, record.expected, record.lower, record.upper, score, usual
        samples = []
        for place, name in self._names:
            if (value := values[place]) is not None:
                sample.value = value
                samples.append(b"".join((first, name, middle, last, encode())))
        for point in record.ahead:
            lead, ahead = _lead_label(point.lead), (point.value, point.lower, point.upper)
            for place, name in self._lead_names:
                if (value := ahead[place]) is not None:
                    sample.value = value
                    samples.append(b"".join((first, name, middle, lead, last, encode())))
        return samples


def _names(results: tuple[str, ...], chosen: set[str]) -> list[tuple[int, bytes]]:
    """The chosen results' places among them all, and their names as labels."""
    return [
        (place, encode_labels([(_NAME, PREFIX + result)]))
        for place, result in enumerate(results)
        if result in chosen
    ]


@lru_cache(maxsize=1024)
def _lead_label(seconds: float) -> bytes:
    return encode_labels([(LEAD, duration_text(seconds))])
