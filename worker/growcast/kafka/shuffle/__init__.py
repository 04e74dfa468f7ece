"""Scattered topics: tell them from keyed ones, and repartition them by series."""
