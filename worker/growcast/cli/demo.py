"""`growcast demo`."""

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

    It has an embedded broker, and watches a made-up shop or Prometheus queries.
    """
    seconds = None if duration is None else to_seconds(duration)
    if seconds is not None and seconds < 0:
        raise GrowcastError(f"--duration must be at least 0, not {duration}")
    exit_on_signal()
    from growcast.cli.live_table import LiveTable
    from growcast.demo.sources import QuerySource, ShopSource, Source
    from growcast.demo.stage import open_stage
    from growcast.prometheus.history import try_out
    from growcast.prometheus.merge import Merge
    from growcast.prometheus.queries import queries_to_read

    source: Source
    if names_prometheus(settings):
        if "counters" not in settings.model_fields_set:
            settings = settings.model_copy(update={"counters": "auto"})
        queries = queries_to_read(settings)
        try_out(queries)
        merge = Merge(follow=True)
        merge.read(queries, {})
        source = QuerySource(merge)
    else:
        source = ShopSource()
        print("This shop is made up. Soon after its history is learned, one service fails.")

    print(
        "Starting. The first start also compiles the model, which takes up to a minute.", flush=True
    )
    with open_stage(settings, source) as stage:
        broker = stage.clients.settings.bootstrap_servers
        print(f"\nLive page: {stage.page}")
        print(f"Metrics:   http://{settings.http_host}:{settings.http_port}/metrics")
        print("For `growcast problems`, `dismiss` or `mute` in another terminal, first run:")
        print(f"  export GROWCAST_BOOTSTRAP_SERVERS={broker}\n", flush=True)
        with LiveTable(stage.page, source.progress) as table:
            stage.play(stop_on_signal(), seconds, table.show)
