"""The metrics of `growcast publish --follow`."""

from enum import Enum

from growcast.monitoring.catalog import WorkerMetric, counter, gauge

_QUERY = "query", "id"


class PublishMetric(Enum):
    SAMPLES = counter(
        "query_samples",
        "Samples read and committed. `query` is the `metric_name` or else the query, and `id` ends "
        "the name of its consumer group.",
        *_QUERY,
    )
    SERIES = gauge("query_series", "Series in the query's latest answer.", *_QUERY)
    FAILING = gauge("query_failing", "1 while the query fails and is being tried again.", *_QUERY)
    DUE = gauge(
        "query_due_timestamp_seconds",
        "When the first step that is not yet sent is due. It is in the past while the query is "
        "behind.",
        *_QUERY,
    )
    RELOAD_FAILED = WorkerMetric.RELOAD_FAILED.value


QUERY_METRICS = [metric for metric in PublishMetric if metric.value.labels == _QUERY]
