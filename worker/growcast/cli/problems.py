"""`growcast problems`."""

import json
import time
from typing import Annotated

import typer

from growcast.cli.flags import with_settings
from growcast.cli.running import connected
from growcast.durations import to_seconds
from growcast.errors import GrowcastError
from growcast.settings.schema import Connection, Settings, Topics


@with_settings(Connection, Topics)
def problems(
    settings: Settings,
    since: Annotated[
        str, typer.Option("--since", metavar="VALUE", help="How far back to list resolved ones.")
    ] = "7d",
    as_json: Annotated[
        bool, typer.Option("--json", help="Print a JSON array of their latest events instead.")
    ] = False,
) -> None:
    """List the problems, open ones first."""
    if (seconds := to_seconds(since)) < 0:
        raise GrowcastError(f"--since must be at least 0, not {since}")
    import msgspec

    from growcast.cli.problem_table import print_problems
    from growcast.cli.terminal import console
    from growcast.kafka.tools.problems import read_problems
    from growcast.pages.problems import in_order

    with connected(settings) as clients:
        latest = read_problems(clients)
    now = round(time.time() * 1000)
    listed = in_order(latest.values(), now - seconds * 1000)
    if as_json:
        print(json.dumps(msgspec.to_builtins(listed), indent=2))
    else:
        print_problems(listed, len(latest) - len(listed), now, console())
