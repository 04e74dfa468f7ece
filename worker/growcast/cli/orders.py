"""`growcast mute`, `unmute`, `accept`, `dismiss` and `orders`."""

import json
from typing import Annotated

import typer

from growcast.cli.flags import with_settings
from growcast.cli.running import connected
from growcast.durations import to_seconds
from growcast.errors import GrowcastError
from growcast.settings.schema import Connection, Settings, Topics

_GLOB_HELP = "Series' names, with or without their topic: '*{*service=billing*}'."
_LONGEST_MUTE = 366 * 86_400

Glob = Annotated[str, typer.Argument(metavar="GLOB", help=_GLOB_HELP)]
Reason = Annotated[
    str, typer.Option(metavar="TEXT", help="Why, for the record.", show_default=False)
]
AsJson = Annotated[bool, typer.Option("--json", help="Print a JSON array instead.")]


@with_settings(Connection, Topics)
def mute(
    settings: Settings,
    glob: Annotated[str | None, typer.Argument(metavar="GLOB", help=_GLOB_HELP)] = None,
    duration: Annotated[
        str | None, typer.Option("--for", metavar="VALUE", help="How long: `2h`.")
    ] = None,
    reason: Reason = "",
    as_list: Annotated[bool, typer.Option("--list", help="List the mutes in force.")] = False,
) -> None:
    """Begin a maintenance window now."""
    if (glob or duration) if as_list else not (glob and duration):
        raise GrowcastError(
            "give a GLOB and how long, as in mute '*db-1*' --for 2h; or only --list"
        )
    if duration and not 1 <= to_seconds(duration) <= _LONGEST_MUTE:
        raise GrowcastError(f"--for must be from 1s to a year, not {duration}")
    from growcast.cli import order_text
    from growcast.kafka.orders import giving

    with connected(settings) as clients:
        if not (glob and duration):
            order_text.print_mutes(giving.mutes_in_force(clients))
            return
        order = giving.mute(clients, glob, round(1000 * to_seconds(duration)), reason)
        order_text.say_muted(order)
        order_text.say_matched(giving.survey(clients, glob))


@with_settings(Connection, Topics)
def unmute(
    settings: Settings,
    glob: Annotated[str, typer.Argument(metavar="GLOB", help="That of a mute, or a wider one.")],
    reason: Reason = "",
) -> None:
    """End a mute now."""
    from growcast.cli import order_text
    from growcast.kafka.orders import giving

    with connected(settings) as clients:
        order_text.say_unmuted(giving.unmute(clients, glob, reason))


@with_settings(Connection, Topics)
def accept(settings: Settings, glob: Glob, reason: Reason = "") -> None:
    """End incidents by taking the present level as normal."""
    from growcast.cli import order_text
    from growcast.kafka.orders import giving

    with connected(settings) as clients:
        order_text.say_accepted(glob, giving.accept(clients, glob, reason))


@with_settings(Connection, Topics)
def dismiss(
    settings: Settings,
    problem: Annotated[str, typer.Argument(metavar="ID", help="As `growcast problems` lists it.")],
    reason: Reason = "",
) -> None:
    """Close a problem, and do not page for the like of it."""
    from growcast.cli import order_text
    from growcast.kafka.orders import giving

    with connected(settings) as clients:
        order_text.say_dismissed(giving.dismiss(clients, problem, reason))


@with_settings(Connection, Topics)
def orders(settings: Settings, as_json: AsJson = False) -> None:
    """List who has muted, accepted and dismissed what, and why."""
    import msgspec

    from growcast.cli import order_text
    from growcast.kafka.orders.topic import read_orders

    with connected(settings) as clients:
        given = read_orders(clients)
    if as_json:
        print(json.dumps(msgspec.to_builtins(given), indent=2))
    else:
        order_text.print_orders(given)
