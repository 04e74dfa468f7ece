"""Connections, topics, the watch on the cluster, and the embedded broker."""
