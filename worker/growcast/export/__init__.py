"""Forecast records as Prometheus' samples, and their delivery by remote write."""
