"""The metrics of `growcast export`."""

from enum import Enum

from growcast.monitoring.catalog import WorkerMetric, counter, gauge


class ExportMetric(Enum):
    RECORDS = counter("export_records", "Records of the output topic that have been dealt with.")
    UNREADABLE = counter("export_unreadable_records", "Those of them that were no forecasts.")
    SAMPLES = counter("export_samples", "Samples that the server has taken.")
    DROPPED = counter(
        "export_dropped_samples",
        "Samples given up as too_old, future, out_of_order or refused.",
        "reason",
    )
    REQUESTS = counter("export_requests", "Requests to the server, whatever came of them.")
    FAILING = gauge("export_failing", "1 while nothing can be written, and results wait in Kafka.")
    LAG = gauge("export_lag_records", "Records waiting in this exporter's partitions.")
    CONNECTED = gauge("export_kafka_connected", "1 while Kafka answers.")
    RELOAD_FAILED = WorkerMetric.RELOAD_FAILED.value
