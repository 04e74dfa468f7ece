"""A file's rows as observations: the entry to this package."""

import logging
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from typing import Protocol

from growcast.formats.files.contents import Contents
from growcast.formats.files.options import FileOptions
from growcast.formats.files.order import TimeSurvey, in_time_order
from growcast.formats.files.source import open_source
from growcast.formats.files.spool import Numbered, Spool
from growcast.formats.observation import Observation, Rejection
from growcast.formats.payloads.options import PayloadOptions
from growcast.model.default.time.calendar import DAY, SECOND
from growcast.model.zones import find_zone

log = logging.getLogger(__name__)

_FIRST_MADE_UP_TIME = 946_684_800_000  # the year 2000, where milliseconds are known by their size


class RowSource(Protocol):
    def rows(self) -> Iterator[Numbered]: ...

    def progress(self) -> float:
        """The share that the latest `rows` has given so far."""


Read = Callable[[RowSource], Iterator[Numbered]]


class Table:
    """The whole file is read at once, since its last row may belong first."""

    def __init__(self, contents: Contents, spool: Spool, timezone: str, read: Read) -> None:
        self.name, self.stem = contents.source.name, contents.source.stem
        zone = find_zone(timezone)
        survey = TimeSurvey(zone)
        blocks = spool.write(survey.watch(_expect_forecasts(read(contents), contents)))
        self._ordered = in_time_order(spool, blocks, survey, zone)
        self._labelled = contents.labelled_lines
        self._has_times = survey.latest is not None
        self._given, self._total = 0, survey.items
        if survey.latest is None and survey.untimed:
            log.warning(
                "%s has no times, so its rows are taken as a second apart from 2000-01-01, and "
                "no daily or weekly cycle can be learned. If it has times, give --time-column.",
                self.name,
            )
        elif survey.latest is not None and 0 <= survey.latest < 31 * DAY:
            log.warning("The times in %s name no date, so they count from 1970-01-01.", self.name)

    def rows(self) -> Iterator[Numbered]:
        """Each item with its line number. Every observation has a key and a timestamp."""
        counts: Counter[str | None] = Counter()
        for self._given, (line, item) in enumerate(self._ordered(), 1):  # noqa: B020
            if isinstance(item, Observation) and item.timestamp is None:
                if self._has_times:
                    item = Rejection("invalid_timestamp", "The row has no time, but others have.")
                else:
                    item.timestamp = _FIRST_MADE_UP_TIME + counts[item.key] * SECOND
                    counts[item.key] += 1
            yield line, item

    def progress(self) -> float:
        return self._given / max(1, self._total)

    def labelled_lines(self) -> set[int] | None:
        """The lines that the file marks as anomalies; None if it has no column for that."""
        return self._labelled


def _expect_forecasts(rows: Iterator[Numbered], contents: Contents) -> Iterator[Numbered]:
    """A misspelt name would otherwise sit out every round, and nothing would say why."""
    missing = set(contents.options.forecast_columns)
    while missing and (row := next(rows, None)):
        if isinstance(row[1], Observation):
            missing.difference_update(row[1].forecasts or ())
        yield row
    yield from rows
    for name in sorted(missing):
        log.warning(
            "%s has no forecasts named %r, which own_experts has.", contents.source.name, name
        )


@contextmanager
def open_table(
    path: str,
    options: FileOptions,
    payload: PayloadOptions,
    read: Read = lambda contents: contents.rows(),
) -> Iterator[Table]:
    """`-` is standard input. Raises `GrowcastError` if the file is unreadable or ambiguous.

    `read` makes the one pass over the file, and may show its progress.
    """
    options = replace(options, timestamp_unit=options.timestamp_unit or payload.timestamp_unit)
    with closing(Spool()) as spool:
        with open_source(path, options.encoding) as source:
            table = Table(Contents(source, options, payload), spool, options.timezone, read)
        yield table
