"""`growcast publish`."""

import logging
import threading
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from typing import TYPE_CHECKING, Annotated

import typer

from growcast.cli.flags import FileArgument, with_settings
from growcast.cli.running import connected, exit_on_signal, reload_on_signal, stop_on_signal
from growcast.cli.source import check_has_source, check_mostly_used, open_rows
from growcast.errors import GrowcastError
from growcast.formats.files.options import FileOptions
from growcast.settings.prometheus import PrometheusSource
from growcast.settings.reloading import Reloader
from growcast.settings.schema import Connection, Http, Input, Settings

if TYPE_CHECKING:
    from growcast.serving import QuietHandler

log = logging.getLogger(__name__)

_PORT = 9466
_RELOADED = Settings.model_fields.keys() - {
    *Connection.model_fields,
    *Http.model_fields,
    *("kafka", "group_id", "topics", "delivery", "max_series", "log_format", "log_level"),
}
"""The queries' settings, and those of other commands, for which no restart should be advised."""
_TOPIC_HELP = (
    "Where to send.  [default: the one in `topics`, else observations.<file's stem> or "
    "observations.prometheus]"
)
_FOLLOW_HELP = "After the queries' history, go on sending each step until stopped."


@with_settings(Connection, Input, PrometheusSource, Http, http_port=_PORT)
def publish(
    settings: Settings,
    reloader: Reloader,
    context: typer.Context,
    file_options: FileOptions,
    file: FileArgument = None,
    topic: Annotated[str | None, typer.Option("--topic", metavar="TOPIC", help=_TOPIC_HELP)] = None,
    follow: Annotated[bool, typer.Option("--follow", help=_FOLLOW_HELP)] = False,
) -> None:
    """Send a file or Prometheus queries to Kafka."""
    check_has_source(file, settings)
    topic = topic or (settings.topics[0] if len(settings.topics) == 1 else None)
    if not file:
        _publish_queries(reloader, topic, follow, context.params["http_port"] is not None)
    elif follow:
        raise GrowcastError("--follow is for --prometheus-url and --query, not for a file")
    else:
        _publish_file(settings, file, file_options, topic)


def _publish_file(settings: Settings, file: str, options: FileOptions, topic: str | None) -> None:
    from growcast.cli.terminal import describe_passed_over, with_progress
    from growcast.kafka.tools.publish import Publisher, note_repeats, topic_for
    from growcast.pipeline.table import PassedOver

    passed_over, refused = PassedOver(), PassedOver()
    with open_rows(file, options, settings) as table, connected(settings) as clients:
        topic = topic or topic_for(table.stem)
        rows = passed_over.sift(with_progress(table, "Publishing"))
        count = Publisher(clients, topic).send(note_repeats(rows, refused))
    print(f"Sent {count} observations to {topic}", *describe_passed_over(passed_over), sep="\n")
    if repeats := refused.counts.total():
        print(f"{repeats} of them repeat their series' time, so a worker will reject them")
    passed_over.counts += refused.counts
    passed_over.details |= refused.details
    check_mostly_used(file, count - repeats, passed_over)


def _publish_queries(
    reloader: Reloader, topic: str | None, follow: bool, is_port_flagged: bool
) -> None:
    if follow:
        exit_on_signal()
        reload_on_signal(reloader)
    from growcast.cli.terminal import describe_passed_over, moment, progress_bar
    from growcast.kafka.tools.backfill import LONGEST_TURN, Backfill
    from growcast.kafka.tools.publish import topic_for
    from growcast.monitoring.endpoints import endpoints
    from growcast.monitoring.health import Health
    from growcast.monitoring.logs import printable
    from growcast.monitoring.metrics import Metrics
    from growcast.monitoring.publish_catalog import PublishMetric
    from growcast.prometheus.history import History, try_out
    from growcast.prometheus.queries import is_listed, prefix_of, queries_to_read

    settings, topic = reloader.settings, topic or topic_for(History.stem)
    queries = queries_to_read(settings)
    metrics, health = Metrics(PublishMetric), Health(LONGEST_TURN)
    # A single query that is wrong from the start is a mistake to be told of, not to wait out.
    is_strict = not (follow and is_listed(queries[0]))

    with ExitStack() as stack:
        if follow:
            stack.enter_context(_serving(endpoints(metrics, health), settings, is_port_flagged))
        clients = stack.enter_context(connected(settings))
        if not is_listed(queries[0]):
            try_out(queries)
        backfill = stack.enter_context(closing(Backfill(clients, topic, follow, metrics, health)))
        for query, after in zip(queries, backfill.open(queries), strict=True):
            if after is not None:
                resuming = f"Resuming after {moment(after)}, which an earlier run sent"
                print(printable(prefix_of(query) + resuming))
        stop, merge = stop_on_signal() if follow else threading.Event(), backfill.merge

        def reload() -> None:
            reloader.poll(_RELOADED, lambda new: backfill.change(queries_to_read(new)))
            metrics.set(PublishMetric.RELOAD_FAILED, reloader.failed)

        with progress_bar("Publishing") as show:
            while not (stop.is_set() or backfill.is_past_history):
                if follow:
                    reload()
                backfill.take_turn(stop)
                show(merge.progress())
        if is_strict and not stop.is_set():
            merge.check_none_fails()
            merge.check_any_matches()
        if follow:
            print(f"Sent {backfill.count} observations of history; following", flush=True)
            while not stop.is_set():
                reload()
                backfill.take_turn(stop)
    print(f"Sent {backfill.count} observations to {topic}")
    for line in describe_passed_over(backfill.passed_over):
        print(line)


@contextmanager
def _serving(
    handler: "type[QuietHandler]", settings: Settings, is_port_flagged: bool
) -> Iterator[None]:
    """Only the flag moves the port. One that is set elsewhere may be that of a worker which shares
    the settings, and which could not start if a publisher had taken it."""
    from growcast.serving import serve

    with ExitStack() as stack:
        try:
            port = settings.http_port if is_port_flagged else _PORT
            url = stack.enter_context(serve(handler, settings.http_host, port))
            log.info("metrics are at %smetrics; only --http-port changes the port", url)
        except GrowcastError as error:
            if is_port_flagged:
                raise
            log.warning(
                "going on without metrics and probes, as port %d cannot be had: %s. "
                "Give another with --http-port",
                _PORT,
                error.__cause__,
            )
        yield
