"""What the parts of a worker share."""

from dataclasses import dataclass, field

from growcast.kafka.clients.cluster import Cluster
from growcast.kafka.clients.connection import Clients
from growcast.monitoring.metrics import Metrics
from growcast.pipeline.counters.recognition import Counters
from growcast.pipeline.incidents.tracker import Tracker
from growcast.pipeline.orders.book import Book
from growcast.pipeline.registry import Registry
from growcast.pipeline.stream import Stream
from growcast.settings.schema import Settings


@dataclass(frozen=True)
class Context:
    settings: Settings
    clients: Clients
    cluster: Cluster
    registry: Registry
    stream: Stream
    metrics: Metrics
    counters: Counters
    tracker: Tracker = field(default_factory=Tracker)
    book: Book = field(default_factory=Book)
