"""`growcast demo`."""

import threading
from typing import Annotated

import typer

from growcast.cli.flags import with_settings
from growcast.cli.running import exit_on_signal, stop_on_signal
from growcast.cli.source import names_prometheus
from growcast.durations import to_seconds
from growcast.errors import GrowcastError
from growcast.pipeline.rules import ModelOptions
from growcast.settings.prometheus import PrometheusSource
from growcast.settings.schema import Http, Settings


@with_settings(PrometheusSource, Http, ModelOptions)
def demo(
    settings: Settings,
    duration: Annotated[
        str | None, typer.Option(metavar="VALUE", help="Stop after this long: `90`, `15m`.")
    ] = None,
) -> None:
    """Run the whole pipeline, with nothing to set up.

    It has an embedded broker, and forecasts sample series or Prometheus queries.
    """
    seconds = None if duration is None else to_seconds(duration)
    if seconds is not None and seconds < 0:
        raise GrowcastError(f"--duration must be at least 0, not {duration}")
    exit_on_signal()
    from growcast.cli.live_table import LiveTable
    from growcast.demo.stage import open_stage
    from growcast.prometheus.history import try_out
    from growcast.prometheus.merge import Merge
    from growcast.prometheus.queries import queries_to_read

    stop, source = threading.Event(), None
    if names_prometheus(settings):
        if "counters" not in settings.model_fields_set:
            settings = settings.model_copy(update={"counters": "auto"})
        queries = queries_to_read(settings)
        try_out(queries)
        source = Merge(follow=True)
        source.read(queries, {})

    print(
        "Starting. The first start also compiles the model, which takes up to a minute.", flush=True
    )
    with open_stage(settings) as stage:
        print(f"Live page: {stage.page}")
        print(f"Metrics:   http://{settings.http_host}:{settings.http_port}/metrics\n", flush=True)
        with LiveTable(source.progress) if source else LiveTable() as table:
            stage.play(stop_on_signal(stop), seconds, table.show, source)
