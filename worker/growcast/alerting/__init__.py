"""Open problems, as alerts for Alertmanager and as metrics for Prometheus."""
