"""Several incoming series as one: added up, or each taking over from the last."""
