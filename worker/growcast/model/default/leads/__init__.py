"""Forecasts beyond the next step: `lead_times`, `horizon` and `limit`. See docs/forecasts.md."""
