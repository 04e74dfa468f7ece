"""Stored state: restore, replay, and the schedule of snapshots."""
