"""The workers of one consumer group."""

from deploy.grafana.source.board import JOB, board, job_variable, links_to_others
from deploy.grafana.source.panels import chart, look, stacked, stat, table


def fleet():
    panels = [*_totals(), _problems(), _incidents(), _kinds(), _limits(), _anomalies(), *_workers()]
    page = board("fleet", __doc__, [job_variable()], panels)
    return page.refresh("10s").time("now-30m", "now").link(links_to_others().keep_time(True))


def _of(metric):
    return f"growcast_{metric}{{{JOB}}}"


def _rate(metric):
    return f"rate({_of(metric)}[$__rate_interval])"


def _increase(metric):
    return f"increase({_of(metric)}[$__rate_interval])"


def _quantiles(histogram):
    buckets = f"sum by (le) ({_rate(f'{histogram}_bucket')})"
    shares = {"median": 0.5, "p99": 0.99}
    return {name: f"histogram_quantile({share}, {buckets})" for name, share in shares.items()}


def _while_open(metric):
    return f"max by (series, kind) ({_of(f'incident_{metric}')} and {_of('incident_open')})"


def _leading_to(name, panel, time="&${__url_time_range}"):
    """Make each series' name in a table a link to a dashboard."""
    variables = (
        "var-series=${__value.text:percentencode}&${job:queryparam}&${datasource:queryparam}"
    )
    link = {"title": "Open this series", "url": f"/d/growcast-{name}?{variables}{time}"}
    return panel.override_by_name("series", look(links=[link]))


def _totals():
    return [
        stat(
            21, "Open incidents", "In all series, now.", f"sum({_of('incidents')})", from_one="red"
        ),
        stat(1, "Workers", "Workers that answer a scrape.", f"sum(up{{{JOB}}})"),
        stat(2, "Series", "Series held by the group.", f"sum({_of('series')})"),
        stat(
            3,
            "Observations",
            "Accepted and committed, a second.",
            f"sum({_rate('observations_total')})",
            unit="ops",
        ),
        stat(
            4,
            "Anomalies",
            "Flagged in all series, over the time shown.",
            f"round(sum(increase({_of('anomalies_total')}[$__range])))",
            from_one="orange",
        ),
        stat(
            5,
            "Error against last value",
            "Below 1, the forecasts beat repeating the last value.",
            (f"exp(sum(ln({_of('fleet_error_ratio')}) * {_of('series')}) / sum({_of('series')}))"),
            unit="none",
            from_one="orange",
        ),
        stat(
            6,
            "Series without metrics",
            "Left out by metrics_max_series or metrics_series. They count in the totals only.",
            f"sum({_of('series_omitted')})",
        ),
        stat(
            22,
            "Incidents not listed",
            "Open, but beyond the most that a worker exports. The incident topic has them all.",
            f"sum({_of('incidents_omitted')})",
            from_one="orange",
        ),
    ]


def _problems():
    panel = table(
        26,
        "Open problems",
        "Each with the incident to look at first. Only a critical one pages.",
        {
            "since": (
                f"1000 * max by (problem) ({_of('problem_since_seconds')})"
                f" + on (problem) group_right () 0 *"
                f" max by (problem, severity, where, series, kind) ({_of('problem_seen_seconds')})"
            )
        },
        size=(24, 6),
        sort="severity",
        order=("severity", "where", "series", "kind", "Value", "problem"),
    )
    return _leading_to("series", panel).override_by_name(
        "since", look(unit="dateTimeFromNow", width=130)
    )


def _incidents():
    panel = table(
        23,
        "Open incidents",
        "The latest first, with the values at their opening. Click a name for its dashboard.",
        {
            "since": f"1000 * {_while_open('since_seconds')}",
            "value": _while_open("value"),
            "usual": _while_open("usual"),
        },
        size=(16, 8),
        sort="since",
        descending=True,
    )
    panel.unit("short").no_value("-").override_by_name(
        "since", look(unit="dateTimeFromNow", width=130)
    )
    for column in ("kind", "value", "usual"):
        panel.override_by_name(column, look(width=90))
    return _leading_to("series", panel)


def _kinds():
    return stacked(
        chart(
            24,
            "Open incidents by kind",
            "Silent means that a series, or a whole source, has stopped.",
            {"{{kind}}": f"sum by (kind) ({_of('incidents')})"},
            size=(8, 8),
        ).decimals(0)
    )


def _limits():
    reached = _of("series_reaches_limit_timestamp_seconds")
    panel = table(
        25,
        "Nearest limits",
        "The series whose forecasts reach their limit soonest. Click a name for its forecasts.",
        {"reaches its limit": f"1000 * bottomk(20, max by (series) ({reached}))"},
        size=(24, 7),
        sort="reaches its limit",
    )
    panel.override_by_name("reaches its limit", look(unit="dateTimeFromNow", width=180))
    return _leading_to("ahead", panel, time="")


def _anomalies():
    panel = table(
        7,
        "Series with the most anomalies",
        "Over the time shown. Click a name for its dashboard.",
        {
            "anomalies": (
                f"topk(20, max by (series) ({_of('series_anomalies_total')})"
                f" - min by (series) (min_over_time({_of('series_anomalies_total')}[$__range])))"
            )
        },
        size=(8, 7),
        sort="anomalies",
        descending=True,
    )
    return _leading_to("series", panel)


def _workers():
    return [
        stacked(
            chart(
                8,
                "Throughput",
                "Observations a second, by worker.",
                {"{{instance}}": _rate("observations_total")},
                unit="ops",
            )
        ),
        stacked(
            chart(
                9, "Lag", "Input records waiting, by worker.", {"{{instance}}": _of("lag_records")}
            )
        ),
        chart(
            10,
            "End-to-end latency",
            "From an input record's Kafka time to the commit of its forecast.",
            _quantiles("end_to_end_latency_seconds"),
            unit="s",
        ),
        chart(
            11,
            "Commit time",
            "The time that a commit takes.",
            _quantiles("commit_duration_seconds"),
            unit="s",
        ),
        chart(
            12,
            "Rejected",
            "Items a second sent to the dead-letter topic, by reason.",
            {
                "all": f"sum({_rate('rejected_total')})",
                "{{reason}}": f"sum by (reason) ({_rate('rejected_total')}) > 0",
            },
            unit="ops",
        ),
        stacked(
            chart(
                13,
                "Series by worker",
                "A worker refuses new series at max_series.",
                {"{{instance}}": _of("series")},
            )
        ),
        stacked(
            chart(
                14,
                "Partitions",
                "Input partitions, running or restoring.",
                {"{{state}}": f"sum by (state) ({_of('partitions')})"},
            )
        ),
        chart(
            15,
            "Disturbances",
            "Changes of assignment, restores, failed commits, and damage to input or state.",
            {
                "{{kind}}": f"sum by (kind) ({_increase('rebalances_total')})",
                "restores": f"sum({_increase('restore_duration_seconds_count')})",
                "failed commits": f"sum({_increase('commit_failures_total')})",
                "state events": f"sum({_increase('state_events_total')})",
            },
        ),
        chart(
            16,
            "Snapshot age",
            "The oldest change that no snapshot holds: how much a restore would replay.",
            {"{{instance}}": _of("snapshot_age_seconds")},
            unit="s",
        ),
        stacked(
            chart(
                17,
                "State traffic",
                "Bytes a second to the state topic, before compression.",
                {"{{instance}}": _rate("snapshot_bytes_total")},
                unit="Bps",
            )
        ),
        chart(
            18,
            "Regret against bound",
            "Sums over all series.",
            {"regret": f"sum({_of('fleet_regret')})", "bound": f"sum({_of('fleet_regret_bound')})"},
            least=None,
        ),
        chart(
            19,
            "CPU",
            "Of one core. A worker near 100% needs company.",
            {"{{instance}}": f"rate(process_cpu_seconds_total{{{JOB}}}[$__rate_interval])"},
            unit="percentunit",
            size=(12, 7),
        ),
        chart(
            20,
            "Memory",
            "Resident memory, by worker.",
            {"{{instance}}": f"process_resident_memory_bytes{{{JOB}}}"},
            unit="bytes",
            size=(12, 7),
        ),
    ]
