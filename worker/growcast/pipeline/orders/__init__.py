"""Maintenance windows, and the orders that change what series learn."""
