"""The `growcast` command.

A command imports numba, Kafka and the like only when it runs, so that `--help` is quick.
"""

import logging
import os
import sys
from typing import Annotated

import typer

import growcast
from growcast.cli import (
    backtest,
    check,
    demo,
    export,
    feed,
    orders,
    problems,
    publish,
    run,
    state,
    view,
)
from growcast.errors import GrowcastError

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,  # Pretty ones could show the secrets in local variables.
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for command in (
    run.run,
    demo.demo,
    backtest.backtest,
    publish.publish,
    export.export,
    view.view,
    problems.problems,
    orders.mute,
    orders.unmute,
    orders.accept,
    orders.dismiss,
    orders.orders,
    check.check,
    feed.feed,
):
    app.command()(command)
app.add_typer(state.app, name="state")


@app.callback(invoke_without_command=True)
def _growcast(
    version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False,
) -> None:
    """Forecast live metrics from Kafka and flag anomalies."""
    if version:
        print(f"growcast {growcast.__version__}")
        raise typer.Exit


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Its idle threads would spin at start.
    try:
        app()
    except GrowcastError as error:
        _fail(str(error))


def _fail(message: str) -> None:
    from growcast.monitoring.logs import is_json, printable

    if is_json():
        logging.getLogger("growcast").error("%s", message)
    else:
        print("growcast:", "\n".join(map(printable, message.split("\n"))), file=sys.stderr)
    sys.exit(1)
