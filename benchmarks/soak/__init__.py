"""Faults against a running group, and a check of all that it wrote."""
