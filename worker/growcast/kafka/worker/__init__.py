"""The worker's loop, its assignment and its commits."""
