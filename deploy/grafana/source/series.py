"""One series' forecasts and ensemble."""

from grafana_foundation_sdk.models.dashboard import DashboardLinkType

from deploy.grafana.source.board import (
    JOB,
    SERIES,
    annotation,
    board,
    job_variable,
    link,
    links_to_others,
    variable,
)
from deploy.grafana.source.panels import TEAL, chart, dashed, look, stacked, stat, with_band


def series():
    known = f'{{__name__=~"growcast_series_value|growcast_incident_open", {JOB}}}'
    variables = [job_variable(), variable("series", "Series", f"label_values({known}, series)")]
    incidents = f"max by (kind) ({_of('incident_open')})"
    return (
        board("series", __doc__, variables, [*_present(), _band(), *_ensemble()])
        .refresh("10s")
        .time("now-30m", "now")
        .link(links_to_others().keep_time(True))
        .link(link("Ahead").type(DashboardLinkType.LINK).url("/d/growcast-ahead"))
        .annotation(annotation("Incidents", "red", incidents, "Incident: {{kind}}"))
    )


def _of(metric):
    return f"growcast_{metric}{{{SERIES}}}"


def _rate(metric):
    return f"rate({_of(metric)}[$__rate_interval])"


def _present():
    return [
        stat(
            1,
            "Value",
            "The last value, after any transform.",
            f"max({_of('series_value')})",
            width=4,
        ),
        stat(
            2,
            "Forecast",
            "The forecast of the next value.",
            f"max({_of('series_forecast')})",
            width=4,
        ),
        stat(
            3,
            "Anomalies",
            "Flagged over the time shown.",
            (
                f"max({_of('series_anomalies_total')})"
                f" - min(min_over_time({_of('series_anomalies_total')}[$__range]))"
            ),
            from_one="orange",
            width=4,
        ),
        stat(
            4,
            "Error against last value",
            "Over the series' life. Below 1, the forecasts beat repeating the last value.",
            (
                f"max({_of('series_absolute_error_total')})"
                f" / max({_of('series_last_value_error_total')})"
            ),
            unit="none",
            from_one="orange",
            width=4,
        ),
        stat(
            5,
            "Observations",
            "Learned over the series' life.",
            f"max({_of('series_observations_total')})",
            width=4,
        ),
        stat(6, "Experts", "Alive now.", f"max({_of('series_experts')})", width=4),
    ]


def _band():
    panel = chart(
        7,
        "Value, interval and incidents",
        "As of each scrape. Incidents are shaded. An anomaly between two scrapes is "
        "marked on the later one's value.",
        {
            "value": f"max({_of('series_value')})",
            "expected": f"max({_of('series_expected')})",
            "upper": f"max({_of('series_upper')})",
            "lower": f"max({_of('series_lower')})",
            "anomaly": (
                f"max({_of('series_value')})"
                f" and max({_of('series_anomalies_total')})"
                f" > max({_of('series_anomalies_total')} offset $__interval)"
            ),
            "usual": f"max({_of('incident_usual')} and {_of('incident_open')})",
        },
        least=None,
        size=(24, 10),
    )
    dots = look("red", drawStyle="points", showPoints="always", pointSize=10)
    return (
        with_band(panel, "expected", TEAL)
        .override_by_name("usual", dashed("gray", 4))
        .override_by_name("anomaly", dots)
    )


def _ensemble():
    return [
        stacked(
            chart(
                8,
                "Weights",
                "By kind of expert. Grown experts are pooled by age.",
                {"{{kind}} ({{age}})": f"avg by (kind, age) ({_of('series_weight')})"},
                unit="percentunit",
                size=(12, 8),
            ).max(1),
            80,
        ).line_width(0),
        chart(
            9,
            "Regret against bound",
            "Loss beyond the best sequence of experts, and its guaranteed limit.",
            {
                "regret": f"max({_of('series_regret')})",
                "bound": f"max({_of('series_regret_bound')})",
            },
            least=None,
            size=(12, 8),
        ),
        chart(
            10,
            "Loss",
            "The ensemble's loss for each observation, without units.",
            {
                "loss": (
                    f"sum({_rate('series_loss_total')}) / sum({_rate('series_observations_total')})"
                )
            },
            unit="none",
        ),
        chart(
            11,
            "Absolute error",
            "For each observation, in the series' units.",
            {
                "growcast": (
                    f"sum({_rate('series_absolute_error_total')})"
                    f" / sum({_rate('series_observations_total')})"
                ),
                "last value": (
                    f"sum({_rate('series_last_value_error_total')})"
                    f" / sum({_rate('series_observations_total')})"
                ),
            },
        ),
        chart(
            12,
            "Anomaly score",
            "Larger is stranger.",
            {"score": f"max({_of('series_anomaly_score')})"},
            unit="none",
        ),
    ]
