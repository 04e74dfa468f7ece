"""The forecasts that observations carry, weighed against the built-in ensemble's."""
