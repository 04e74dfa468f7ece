"""A series' time: its clock, its calendar and schedule, and the search for its period."""
