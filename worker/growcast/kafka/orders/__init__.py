"""The order topic: giving orders, and following them."""
