"""Kafka from outside a worker: publish, follow the output, and read state."""
