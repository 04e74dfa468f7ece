"""`growcast check`."""

from typing import Annotated

import typer

from growcast.cli.flags import with_settings
from growcast.settings.schema import Settings

_SERIES_HELP = "Also show which rules apply to a series of this name, and what they come to."


@with_settings()
def check(
    settings: Settings,
    series: Annotated[
        list[str] | None, typer.Argument(metavar="[SERIES]...", help=_SERIES_HELP)
    ] = None,
) -> None:
    """Check the settings, with no Kafka.

    It takes the flags of any other command.
    """
    from growcast.cli.explanation import explain_series, summarise
    from growcast.kafka.clients.connection import check_properties
    from growcast.monitoring.logs import printable
    from growcast.pipeline.rule_advice import check_together, possible_clashes
    from growcast.pipeline.rules import Rules
    from growcast.prometheus.endpoint import Endpoint
    from growcast.prometheus.queries import queries_of

    rules = Rules(settings, settings.rules)
    rules.configs()
    check_together(rules)
    check_properties(settings)
    queries = queries_of(settings)
    servers = [(query.prometheus_url, query.prometheus_access) for query in queries]
    servers += [(url, settings.alertmanager_access) for url in settings.alertmanager_url]
    servers.append((settings.remote_write_url, settings.remote_write_access))
    for url, access in servers:
        if url:
            Endpoint(url, access).check()
    lines = list(summarise(settings, len(queries)))
    lines += (f"No series may match both: {clash}." for clash in possible_clashes(rules))
    for name in series or ():
        lines += ["", *explain_series(settings, rules, name)]
    print("\n".join(map(printable, lines)))
