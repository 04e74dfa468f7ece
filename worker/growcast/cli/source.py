"""What `backtest` and `publish` read: a file, or Prometheus queries."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING

from growcast.errors import GrowcastError
from growcast.formats.files.options import FileOptions
from growcast.settings.schema import Settings

if TYPE_CHECKING:
    from growcast.formats.files.reader import Table
    from growcast.pipeline.table import PassedOver
    from growcast.prometheus.history import History

_WRONG_TIMES = "check --time-column, --date-order and --timestamp-unit"
_WRONG_VALUES = "check --value-column, --decimal and --delimiter"
_REMEDIES = {
    "repeated_timestamp": "if several series share the file, give --key-column; if the time is "
    "in several columns, write it in one",
    "invalid_timestamp": _WRONG_TIMES,
    "future_timestamp": _WRONG_TIMES,
    "late": _WRONG_TIMES,
    "invalid_value": _WRONG_VALUES,
    "unreadable": _WRONG_VALUES,
}
_LIMITS_ASKED_FOR = "max_series", "max_experts"


def names_prometheus(settings: Settings) -> bool:
    return bool(settings.query or settings.queries or settings.prometheus_url)


def title_of(settings: Settings) -> str:
    from growcast.prometheus.queries import queries_of, title

    return title(queries_of(settings))


def check_has_source(file: str | None, settings: Settings) -> None:
    if not (file or names_prometheus(settings)):
        raise GrowcastError(
            "give a FILE, or --prometheus-url and --query, or [[queries]] in --config"
        )


@contextmanager
def open_rows(
    file: str | None, file_options: FileOptions, settings: Settings
) -> Iterator["Table | History"]:
    check_has_source(file, settings)
    if file:
        from growcast.cli.terminal import with_progress
        from growcast.formats.files.reader import open_table

        read = partial(with_progress, label="Reading")
        with open_table(file, file_options, settings.payload_options, read) as table:
            yield table
    else:
        from growcast.prometheus.history import History
        from growcast.prometheus.queries import queries_to_read

        yield History(queries_to_read(settings))


def check_mostly_used(name: str, used: int, passed_over: "PassedOver") -> None:
    """Fail if more was rejected than used, as the source has then most likely been misread."""
    if not used:
        raise GrowcastError(f"{name} holds no observations that could be used")
    rejected = {
        reason: passed_over.counts[reason]
        for reason in passed_over.details
        if reason not in _LIMITS_ASKED_FOR
    }
    if (lost := sum(rejected.values())) > used:
        reason = max(rejected, key=rejected.__getitem__)
        remedy = f": {_REMEDIES[reason]}" if reason in _REMEDIES else ""
        raise GrowcastError(
            f"most of {name} was passed over ({lost} of {lost + used}), mainly as {reason}{remedy}"
        )
