"""`growcast state`."""

import json
from fnmatch import fnmatchcase
from typing import Annotated

import typer

from growcast.cli.flags import with_settings
from growcast.cli.running import connected
from growcast.errors import GrowcastError
from growcast.settings.schema import Connection, Settings, Topics

app = typer.Typer(no_args_is_help=True, help="Read the snapshots, or reset series.")


@app.command("list")
@with_settings(Connection, Topics)
def list_(
    settings: Settings,
    as_json: Annotated[bool, typer.Option("--json", help="Print a JSON array instead.")] = False,
) -> None:
    """List the series in the state topic."""
    from msgspec.structs import asdict

    from growcast.cli.snapshots import print_list, summarise
    from growcast.cli.terminal import console
    from growcast.kafka.tools.stored import read_snapshots

    with connected(settings) as clients:
        found = read_snapshots(clients, lambda _: True, summarise)
    rows = [(str(key.series), key.number, listed) for (key, _), listed in found.items()]
    if as_json:
        described = [{"series": name, "partition": at, **asdict(each)} for name, at, each in rows]
        print(json.dumps(described, indent=2))
    else:
        print_list(rows, console())


@app.command()
@with_settings(Connection, Topics)
def show(settings: Settings, series: Annotated[str, typer.Argument(metavar="SERIES")]) -> None:
    """Show a series' snapshot as JSON."""
    from growcast.cli.snapshots import describe
    from growcast.formats.snapshot import SnapshotError
    from growcast.kafka.tools.stored import read_snapshots

    with connected(settings) as clients:
        found = read_snapshots(clients, lambda name: name == series, bytes)
    if not found:
        raise GrowcastError(f"no snapshot of {series!r}: `growcast state list` shows the names")
    for (key, _), data in found.items():
        try:
            print(
                json.dumps({"series": series, "partition": key.number, **describe(data)}, indent=2)
            )
        except SnapshotError as error:
            raise GrowcastError(f"cannot read the snapshot of {series!r}: {error}") from None


@app.command()
@with_settings(Connection, Topics)
def reset(
    settings: Settings,
    series: Annotated[list[str], typer.Argument(metavar="SERIES...", help="Names or globs.")],
) -> None:
    """Delete snapshots, so that those series start anew. Stop the workers first."""
    from growcast.kafka.tools.stored import delete_snapshots, read_snapshots

    def chosen(name: str) -> bool:
        return name in series or any(fnmatchcase(name, glob) for glob in series)

    with connected(settings) as clients:
        found = read_snapshots(clients, chosen, len)
        if not found:
            raise GrowcastError("no snapshot matches: `growcast state list` shows the names")
        delete_snapshots(clients, found)
    print(f"Reset {len(found)} series")
