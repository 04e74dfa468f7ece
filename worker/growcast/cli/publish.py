"""`growcast publish`."""

import threading
from typing import Annotated

import typer

from growcast.cli.flags import FileArgument, with_settings
from growcast.cli.running import connected, exit_on_signal, stop_on_signal
from growcast.cli.source import check_has_source, check_mostly_used, open_rows
from growcast.errors import GrowcastError
from growcast.formats.files.options import FileOptions
from growcast.settings.prometheus import PrometheusSource
from growcast.settings.schema import Connection, Input, Settings

_TOPIC_HELP = (
    "Where to send.  [default: the one in `topics`, else observations.<file's stem> or "
    "observations.prometheus]"
)
_FOLLOW_HELP = "After a query's history, go on sending each step until stopped."


@with_settings(Connection, Input, PrometheusSource)
def publish(
    settings: Settings,
    file_options: FileOptions,
    file: FileArgument = None,
    topic: Annotated[str | None, typer.Option("--topic", metavar="TOPIC", help=_TOPIC_HELP)] = None,
    follow: Annotated[bool, typer.Option("--follow", help=_FOLLOW_HELP)] = False,
) -> None:
    """Send a file or a Prometheus query to Kafka."""
    check_has_source(file, settings)
    topic = topic or (settings.topics[0] if len(settings.topics) == 1 else None)
    if not file:
        _publish_query(settings, topic, follow)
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


def _publish_query(settings: Settings, topic: str | None, follow: bool) -> None:
    if follow:
        exit_on_signal()
    from growcast.cli.terminal import describe_passed_over, moment, progress_bar
    from growcast.kafka.tools.backfill import Backfill
    from growcast.kafka.tools.publish import topic_for
    from growcast.prometheus.source import QuerySource

    with connected(settings) as clients:
        stop = stop_on_signal() if follow else threading.Event()
        source = QuerySource(settings, stop, follow)
        topic = topic or topic_for(source.stem)
        backfill = Backfill(clients, source, topic, follow)
        if backfill.resumed_after is not None:
            print(f"Resuming after {moment(backfill.resumed_after)}, which an earlier run sent")
        with progress_bar("Publishing") as show:
            backfill.send_history(stop, lambda: show(source.progress()))
        if follow:
            print(f"Sent {backfill.count} observations of history; following", flush=True)
            backfill.send_present(stop)
    print(f"Sent {backfill.count} observations to {topic}")
    for line in describe_passed_over(backfill.passed_over):
        print(line)
