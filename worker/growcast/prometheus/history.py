"""The queries' history as one table, in time order, holding one window of each at a time."""

import logging
from collections.abc import Iterator, Sequence

from growcast.errors import GrowcastError
from growcast.formats.observation import Item
from growcast.prometheus.queries import SeriesOwners, name_of, naming, title
from growcast.prometheus.source import NoSamples, QuerySource
from growcast.prometheus.window import Sample, as_item, in_time_order
from growcast.settings.schema import Settings

log = logging.getLogger(__name__)


class History:
    stem = "prometheus"

    def __init__(self, queries: Sequence[Settings]) -> None:
        """Tries each query, so that a wrong one is refused before anything is done."""
        self.name = title(queries)
        self._sources: list[tuple[Settings, QuerySource]] = []
        for query in queries:
            with naming(query):
                self._sources.append((query, QuerySource(query, among=len(queries))))

    def rows(self) -> Iterator[tuple[int, Item]]:
        """As a file's rows are given. Line 0 is no line."""
        owners = SeriesOwners()
        empty: list[tuple[Settings, NoSamples]] = []

        def samples(query: Settings, source: QuerySource) -> Iterator[Sample]:
            with naming(query):
                try:
                    for window in source.history():
                        owners.claim(source, query, window)
                        yield from window.samples()
                except NoSamples as error:
                    empty.append((query, error))

        for sample in in_time_order(samples(*each) for each in self._sources):
            yield 0, as_item(sample)
        if len(empty) == len(self._sources):
            raise nothing_matches([error for _, error in empty])
        if empty:
            log.info("no samples match %s", ", ".join(name_of(query) for query, _ in empty))

    def progress(self) -> float:
        """The share of the longest history that has been given. A shorter one begins late in it."""
        longest = max(query.since for query, _ in self._sources)
        return min(source.progress() for query, source in self._sources if query.since == longest)

    def labelled_lines(self) -> None:
        """Prometheus marks no anomalies."""


def try_out(queries: Sequence[Settings]) -> None:
    """Refuse a wrong query now. Warnings are left to whoever reads them in earnest."""
    for query in queries:
        with naming(query):
            QuerySource(query, quiet=True)


def nothing_matches(errors: Sequence[NoSamples]) -> GrowcastError:
    lead = f"none of the {len(errors)} queries matches anything; for one, " if errors[1:] else ""
    return GrowcastError(f"{lead}{errors[0]}")
