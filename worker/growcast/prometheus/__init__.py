"""Prometheus as a source of observations, by its HTTP API."""
