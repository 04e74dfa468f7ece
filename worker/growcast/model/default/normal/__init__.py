"""What is usual at each time of a cycle."""
