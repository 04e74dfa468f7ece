"""`growcast demo`."""

import threading
from typing import Annotated

import typer

from growcast.cli.flags import with_settings
from growcast.cli.running import exit_on_signal, stop_on_signal
from growcast.pipeline.rules import ModelOptions
from growcast.settings.prometheus import PrometheusSource
from growcast.settings.schema import Http, Settings


@with_settings(PrometheusSource, Http, ModelOptions)
def demo(
    settings: Settings,
    duration: Annotated[
        float | None, typer.Option(metavar="SECONDS", min=0, help="Stop after this long.")
    ] = None,
) -> None:
    """Run the whole pipeline on an embedded broker, with sample series or a Prometheus query."""
    exit_on_signal()
    from growcast.cli.live_table import LiveTable
    from growcast.demo.stage import open_stage
    from growcast.prometheus.source import QuerySource

    stop, source = threading.Event(), None
    if settings.prometheus_url or settings.query:
        if "counters" not in settings.model_fields_set:
            settings = settings.model_copy(update={"counters": "auto"})
        source = QuerySource(settings, stop, follow=True)

    print(
        "Starting. The first start also compiles the model, which takes up to a minute.", flush=True
    )
    with open_stage(settings) as stage:
        print(f"Live page: {stage.page}")
        print(f"Metrics:   http://{settings.http_host}:{settings.http_port}/metrics\n", flush=True)
        with LiveTable(source.progress) if source else LiveTable() as table:
            stage.play(stop_on_signal(stop), duration, table.show, source)
