"""The consumer group of `growcast export`."""
