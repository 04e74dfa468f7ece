"""One series' forecasts at its lead times, and its limit."""

from deploy.grafana.source.board import (
    JOB,
    SERIES,
    board,
    job_variable,
    links_to_others,
    option,
    variable,
)
from deploy.grafana.source.panels import VIOLET, chart, dashed, with_band


def ahead():
    series = variable("series", "Series", f"label_values(growcast_series_ahead{{{JOB}}}, series)")
    # Grafana would not recognise label_values() around a name of several lines.
    lead = variable("lead", "Lead", _of("ahead")).regex('/[{,]lead="([^"]+)"/')
    lead.multi(True).include_all(True).current(option("All", "$__all"))
    panels = [*_checks(), _forecast()]
    page = board("ahead", __doc__, [job_variable(), series, lead], panels, tag="growcast-ahead")
    return page.refresh("1m").time("now-1d", "now+1d").link(links_to_others())


def _of(metric):
    return f"growcast_series_{metric}{{{SERIES}}}"


def _mean(metric):
    """Over the forecasts that came due, and only up to the present."""
    total, count = (
        f"sum by (lead) (increase({_of(f'ahead_{each}_total')}[6h]))" for each in (metric, "scored")
    )
    return f"{total} / {count} and on () {_of('value')}"


def _checks():
    left = f"clamp_min(max({_of('reaches_limit_timestamp_seconds')}) - time(), 0)"
    return [
        chart(
            2,
            "Time until the limit",
            "Empty while the forecast does not reach the limit.",
            {"time left": left},
            unit="dtdurations",
        ),
        chart(
            3,
            "Absolute error by lead",
            "The mean over the forecasts that came due in 6 hours, in the series' units.",
            {"{{lead}}": _mean("absolute_error")},
        ),
        chart(
            4,
            "Coverage by lead",
            "The share of those values that the interval held.",
            {"{{lead}}": f"1 - {_mean('missed')}"},
            unit="percentunit",
            least=None,
        ).max(1),
    ]


def _forecast():
    def due(metric):
        return (
            f'max(growcast_series_{metric}{{{SERIES}, lead="${{lead:raw}}"}} offset ${{lead:raw}})'
        )

    lines = {
        "value": f"max({_of('value')})",
        "forecast": due("ahead"),
        "upper": due("ahead_upper"),
        "lower": due("ahead_lower"),
        "limit": f"max({_of('limit')} offset ${{lead:raw}})",
    }
    panel = chart(
        1,
        "Forecast $lead ahead",
        "Each forecast is drawn at the time that it is for, so it runs $lead past the present.",
        lines,
        least=None,
        size=(24, 9),
    )
    panel.repeat("lead").repeat_direction("v").override_by_name("limit", dashed("orange", 10))
    return with_band(panel, "forecast", VIOLET)
