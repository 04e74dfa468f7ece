"""`growcast feed`: stream the sample series to Kafka, as if they were being measured now."""

import threading

from growcast.demo.series import demo_series
from growcast.formats.observation import Observation
from growcast.kafka.clients.connection import Clients
from growcast.kafka.tools.publish import Publisher

TOPIC = "observations.demo"
_STEP_SECONDS = 0.05


def feed_series(clients: Clients, stop: threading.Event) -> None:
    publisher = Publisher(clients, TOPIC, partitions=4)
    series = demo_series()
    while not stop.wait(_STEP_SECONDS):
        publisher.send((Observation(next(values), name) for name, values in series.items()))
