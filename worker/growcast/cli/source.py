"""What `backtest` and `publish` read: a file, or a Prometheus query."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from growcast.errors import GrowcastError
from growcast.formats.files.options import FileOptions
from growcast.settings.schema import Settings

if TYPE_CHECKING:
    from growcast.formats.files.reader import Table
    from growcast.prometheus.source import QuerySource


def check_one_source(file: str | None, settings: Settings) -> None:
    if file and settings.query:
        raise GrowcastError("give either FILE or --query, not both")
    if not (file or settings.query or settings.prometheus_url):
        raise GrowcastError("give a FILE, or --prometheus-url and --query")


@contextmanager
def open_rows(
    file: str | None, file_options: FileOptions, settings: Settings
) -> Iterator["Table | QuerySource"]:
    check_one_source(file, settings)
    if file:
        from growcast.formats.files.reader import open_table

        with open_table(file, file_options, settings.payload_options) as table:
            yield table
    else:
        from growcast.prometheus.source import QuerySource

        yield QuerySource(settings)
