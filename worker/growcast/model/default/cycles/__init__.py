"""The clock and calendar, and profiles over their cycles."""
