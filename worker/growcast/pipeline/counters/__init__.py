"""Running totals: which series are such, and their rates and means."""
