"""`growcast publish`."""

from typing import Annotated

import typer

from growcast.cli.flags import FileArgument, with_settings
from growcast.cli.running import connected
from growcast.errors import GrowcastError
from growcast.formats.files.options import FileOptions
from growcast.settings.schema import Connection, Input, Settings

_TOPIC_HELP = "Where to send.  [default: the one in `topics`, else observations.<file's stem>]"


@with_settings(Connection, Input)
def publish(
    settings: Settings,
    file_options: FileOptions,
    file: FileArgument,
    topic: Annotated[str | None, typer.Option("--topic", metavar="TOPIC", help=_TOPIC_HELP)] = None,
) -> None:
    """Send a file's observations to Kafka, keyed by series."""
    from growcast.cli.terminal import describe_passed_over, with_progress
    from growcast.formats.files.reader import open_table
    from growcast.kafka.tools.publish import Publisher, topic_for
    from growcast.pipeline.table import PassedOver

    passed_over = PassedOver()
    with (
        open_table(file, file_options, settings.payload_options) as table,
        connected(settings) as clients,
    ):
        topic = topic or (
            settings.topics[0] if len(settings.topics) == 1 else topic_for(table.stem)
        )
        rows = passed_over.sift(with_progress(table, "Publishing"))
        count = Publisher(clients, topic).send(observation for _, observation in rows)
    print(f"Sent {count} observations to {topic}", *describe_passed_over(passed_over), sep="\n")
    if not count:
        raise GrowcastError(f"{file} holds no observations")
