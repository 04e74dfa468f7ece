"""Metrics of the committed incidents, with their series' own labels to route alerts by."""

import time
from collections import Counter
from collections.abc import Callable, Iterable

from growcast.formats.incident import ALL_KINDS, IncidentEvent, StoredIncident
from growcast.monitoring.catalog import IncidentMetric
from growcast.monitoring.exposition import family, label_text
from growcast.monitoring.labels import join_labels
from growcast.pipeline.incidents.ledger import LINGER, Key
from growcast.pipeline.series import Partition

Identity = tuple[Key, int]


class IncidentMetrics:
    def __init__(self, most: int, held: Callable[[], Iterable[Partition]]) -> None:
        self._most = most
        self._held = held
        self._shown: dict[Identity, bool] = {}
        """The incidents of the last scrape, and whether there was room for each."""

    def text(self) -> str:
        lasting, ended, known = self._gather()
        shown = lasting[: self._most]
        over = [entry for entry in ended if known.get(_identity(entry))][: self._most]
        # One that came and went between two scrapes is open in the second.
        unseen = [entry for entry in ended if _identity(entry) not in known]
        brief = unseen[: self._most - len(shown)]
        labels = {_identity(e): label_text(metric_labels(e.opening)) for e in shown + over + brief}
        self._shown = {key: key in labels for key in map(_identity, lasting + ended)}

        def each(
            entries: list[StoredIncident], read: Callable[[IncidentEvent], float | None]
        ) -> list[tuple[str, float]]:
            values = ((labels[_identity(entry)], read(entry.opening)) for entry in entries)
            return [(text, value) for text, value in values if value is not None]

        counts = Counter(entry.opening.kind for entry in lasting)
        every = shown + over + brief
        samples: dict[IncidentMetric, list[tuple[str, float]]] = {
            IncidentMetric.OPEN: each(shown + brief, lambda _: 1),
            IncidentMetric.SINCE: each(every, lambda event: event.since / 1000),
            IncidentMetric.RESOLVED: each(over + brief, lambda event: event.since / 1000),
            IncidentMetric.VALUE: each(every, lambda event: event.value),
            IncidentMetric.USUAL: each(every, lambda event: event.usual),
            IncidentMetric.COUNT: [(f'kind="{kind}"', counts[kind]) for kind in ALL_KINDS],
            IncidentMetric.OMITTED: [("", len(lasting) + len(unseen) - len(shown) - len(brief))],
        }
        return "".join(family(metric.value, some) for metric, some in samples.items())

    def _gather(self) -> tuple[list[StoredIncident], list[StoredIncident], dict[Identity, bool]]:
        """The open incidents, those lately resolved, and what earlier scrapes made of them."""
        entries: list[StoredIncident] = []
        known: dict[Identity, bool] = {}
        for partition in self._held():
            for key, entry in partition.incidents.committed.copy().items():
                entries.append(entry)
                if key in partition.incidents.inherited:
                    known[_identity(entry)] = True
        after = round(time.time() * 1000) - LINGER
        lasting = _by_key([e for e in entries if e.current and e.resolved_at is None])
        ended = _by_key([entry for entry in entries if entry.lingers(after)])
        over = [entry for key, entry in ended.items() if key not in lasting]
        return list(lasting.values()), over, known | self._shown


def metric_labels(event: IncidentEvent) -> dict[str, str]:
    return join_labels({"series": event.series, "kind": event.kind}, event.labels)


def _by_key(entries: list[StoredIncident]) -> dict[Key, StoredIncident]:
    """One for a name in many partitions. The oldest lead, so that a storm displaces none."""
    chosen: dict[Key, StoredIncident] = {}
    for entry in sorted(entries, key=lambda e: (not e.is_source, e.opened_at, e.opening.series)):
        key = entry.opening.series, entry.opening.kind
        if key not in chosen or entry.opening.since > chosen[key].opening.since:
            chosen[key] = entry
    return chosen


def _identity(entry: StoredIncident) -> Identity:
    return (entry.opening.series, entry.opening.kind), entry.opening.since
