"""Every metric's name, type and meaning. docs/metrics.md is made from this."""

from enum import Enum
from typing import Literal, NamedTuple


class Definition(NamedTuple):
    name: str
    kind: Literal["counter", "gauge", "histogram"]
    help: str
    labels: tuple[str, ...] = ()


def counter(name: str, help: str, *labels: str) -> Definition:
    return Definition(f"growcast_{name}_total", "counter", help, labels)


def gauge(name: str, help: str, *labels: str) -> Definition:
    return Definition(f"growcast_{name}", "gauge", help, labels)


def seconds(name: str, help: str) -> Definition:
    return Definition(f"growcast_{name}_seconds", "histogram", help)


Event = Literal[
    "input_gone",
    "offsets_expired",
    "offsets_rewound",
    "offsets_advanced",
    "topic_deleted",
    "topic_recreated",
    "partitions_added",
    "state_lost",
    "snapshot_reset",
]
"""What can befall a partition's input or state. docs/guarantees.md gives each outcome."""

Rebalance = Literal["assigned", "revoked", "lost"]


class WorkerMetric(Enum):
    """Updated by the loop, once a commit or less often."""

    OBSERVATIONS = counter(
        "observations", "Observations accepted and committed; replay is not counted."
    )
    ANOMALIES = counter("anomalies", "Anomalies flagged, in all series.")
    RECENT_ANOMALIES = counter("recent_anomalies", "Those of them that were not in history.")
    INCIDENTS_OPENED = counter("incidents_opened", "Incidents opened, in history too.", "kind")
    PROBLEMS_OPENED = counter("problems_opened", "Problems opened, in history too.")
    PAGES = counter("pages", "Problems that became critical, and were not history.")
    KEEPER = gauge("problem_keeper", "1 on the one worker of a group that keeps its problems.")
    KEEPER_FAILURES = counter("problem_failures", "Times that the keeper had to start over.")
    NOTE_LAG = gauge("problem_lag_notes", "Notes that the keeper has yet to read.")
    ORDERS = counter("orders", "Orders that have come while the worker ran.", "action")
    RELOAD_FAILED = gauge("settings_reload_failed", "1 if the last reload was refused.")
    REJECTED = counter("rejected", "Items refused and sent to the dead-letter topic.", "reason")
    SKIPPED = counter("skipped", "Items passed over that are not wrong.", "reason")
    UNKEYED = counter(
        "unkeyed_records", "Records with no key on a topic with several partitions.", "topic"
    )
    SPLIT = gauge(
        "split_topic", "1 for a topic read in place that has a series on two partitions.", "topic"
    )
    REPARTITIONED = counter(
        "repartitioned", "Items of a scattered topic that this worker has passed on.", "topic"
    )
    EVICTED = counter("evicted_series", "Series evicted for being idle.")
    LAG = gauge("lag_records", "Input records waiting in this worker's running partitions.")
    PARTITIONS = gauge("partitions", "Input partitions held: running or restoring.", "state")
    CONNECTED = gauge("kafka_connected", "1 while Kafka answers.")
    FEATURE_DISABLED = gauge(
        "feature_disabled", "1 for a feature that is off, for want of a topic or an ACL.", "feature"
    )
    ALERTMANAGER_FAILING = gauge(
        "alertmanager_failing",
        "1 while the keeper of problems cannot post to this Alertmanager; 0 on other workers.",
        "alertmanager",
    )
    COMMIT_SECONDS = seconds("commit_duration", "The time that a commit takes.")
    LATENCY_SECONDS = seconds(
        "end_to_end_latency",
        "From the Kafka time of a commit's oldest input record to that commit.",
    )
    COMMIT_FAILURES = counter("commit_failures", "Commits that failed, each followed by a restore.")
    COMMIT_RETRIES = counter(
        "commit_retries", "Commits that were sent again, as in a rebalance, with no restore."
    )
    SNAPSHOTS = counter("snapshots", "Snapshots written.")
    SNAPSHOT_BYTES = counter(
        "snapshot_bytes", "Bytes written to the state topic, before compression."
    )
    SNAPSHOT_AGE = gauge(
        "snapshot_age_seconds", "The age of the oldest change that no snapshot holds."
    )
    RESTORE_SECONDS = seconds(
        "restore_duration", "The time that a restore takes; its count is the restores."
    )
    REPLAYED = counter("replayed_records", "Input records read again in restores.")
    REBALANCES = counter("rebalances", "Changes to this worker's assignment.", "kind")
    EVENTS = counter(
        "state_events", "Partitions whose input, offsets or state were disturbed.", "event"
    )
    GAP = counter(
        "input_gap_records", "Input offsets that were gone or jumped over, and so not learned."
    )


class FleetMetric(Enum):
    """Over all the series of a worker, read from the models at scrape time."""

    SERIES = gauge("series", "Series held.")
    OMITTED = gauge("series_omitted", "Series left out of the per-series metrics.")
    MAX_SERIES = gauge("max_series", "The max_series setting.")
    LOSS = gauge("fleet_loss", "The sum of all series' losses.")
    REGRET = gauge("fleet_regret", "The sum of all series' regrets.")
    REGRET_BOUND = gauge("fleet_regret_bound", "The sum of all series' regret bounds.")
    VIOLATIONS = gauge("fleet_bound_violations", "Series whose regret is above its bound.")
    ERROR_RATIO = gauge(
        "fleet_error_ratio",
        "The geometric mean of the series' error over that of the last-value forecast.",
    )


def _incident(name: str, help: str) -> Definition:
    return gauge(f"incident_{name}", help, "series", "kind", "...")


class IncidentMetric(Enum):
    """Of committed incidents that are not history. `...` stands for the series' own labels."""

    OPEN = _incident(
        "open", "1 while an incident is open, and for one scrape if it ended before any saw it."
    )
    SINCE = _incident("since_seconds", "When it began. Stays for 5 minutes after its end.")
    VALUE = _incident("value", "The value that opened it. Stays likewise.")
    USUAL = _incident("usual", "What would have been normal then. Stays likewise.")
    RESOLVED = _incident(
        "resolved_since_seconds", "When it began, but shown only in the 5 minutes after its end."
    )
    COUNT = gauge("incidents", "Open incidents, with or without metrics of their own.", "kind")
    OMITTED = gauge("incidents_omitted", "Incidents left out by metrics_max_incidents.")


def _problem(name: str, help: str, *labels: str) -> Definition:
    return gauge(f"problem_{name}", help, "problem", *labels)


class ProblemMetric(Enum):
    """Of committed problems that are not history. `...` stands for the team's and the entity's."""

    OPEN = _problem(
        "open",
        "1 while a problem is open, and for one scrape if it ended before any saw it.",
        *("severity", "..."),
    )
    SEEN = _problem(
        "seen_seconds",
        "The time of this scrape. Its labels name the entities and the first incident.",
        *("severity", "where", "series", "kind"),
    )
    SINCE = _problem("since_seconds", "When it began.")
    INCIDENTS = _problem("incidents", "How many incidents it has had.")
    VALUE = _problem("value", "The latest value of its first incident.")
    WORST = _problem("worst", "The worst value of that incident.")
    USUAL = _problem("usual", "What would be normal for that series.")
    KEEPER = gauge(
        "problem_keeper_seconds", "The time of this scrape, even with no problem open.", "view_url"
    )


class SeriesMetric(Enum):
    """For each chosen series. A member has the name of its field in the model's `Summary`."""

    VALUE = gauge("series_value", "The last value, after any transform.", "series")
    EXPECTED = gauge("series_expected", "The forecast that was made for the last value.", "series")
    LOWER = gauge("series_lower", "The lower end of the interval for the last value.", "series")
    UPPER = gauge("series_upper", "The upper end of the interval for the last value.", "series")
    FORECAST = gauge("series_forecast", "The forecast of the next value.", "series")
    ANOMALY_SCORE = gauge("series_anomaly_score", "The last value's anomaly score.", "series")
    ANOMALIES_TOTAL = counter("series_anomalies", "Anomalies flagged.", "series")
    STEP = counter("series_observations", "Observations learned.", "series")
    LOSS_TOTAL = counter("series_loss", "The ensemble's loss, without units.", "series")
    ERROR_TOTAL = counter(
        "series_absolute_error", "The forecasts' absolute error, in the series' units.", "series"
    )
    LAST_VALUE_ERROR_TOTAL = counter(
        "series_last_value_error", "The same for the last-value forecast.", "series"
    )
    CLIPPED_TOTAL = counter(
        "series_clipped",
        "Rounds with a clipped loss, which void the paper preset's bound.",
        "series",
    )
    REGRET = gauge("series_regret", "Regret against the best sequence of experts.", "series")
    REGRET_BOUND = gauge("series_regret_bound", "The guaranteed limit on that regret.", "series")
    EXPERT_COUNT = gauge("series_experts", "Experts alive.", "series")


class LeadMetric(Enum):
    """For each lead time of a chosen series. A member has the name of its `LeadSummary` field."""

    VALUE = gauge(
        "series_ahead", "The forecast for one lead after the last value.", "series", "lead"
    )
    LOWER = gauge("series_ahead_lower", "The lower end of its interval.", "series", "lead")
    UPPER = gauge("series_ahead_upper", "The upper end of its interval.", "series", "lead")
    SCORED = counter(
        "series_ahead_scored",
        "Forecasts that were held against their value: about ten in each lead time.",
        "series",
        "lead",
    )
    ERROR_TOTAL = counter(
        "series_ahead_absolute_error", "The absolute error of those forecasts.", "series", "lead"
    )
    MISSED = counter(
        "series_ahead_missed", "Those whose interval missed the value.", "series", "lead"
    )


class LimitMetric(Enum):
    """For each chosen series that has a limit."""

    LIMIT = gauge("series_limit", "The limit setting.", "series")
    REACHED = gauge(
        "series_reaches_limit_timestamp_seconds",
        "When the series is forecast to reach its limit; absent while it is not.",
        "series",
    )


WEIGHT = gauge(
    "series_weight",
    "Weight by kind of expert and age: standing, young (under 4 epochs), middle (under 64) or old.",
    "series",
    "kind",
    "age",
)
