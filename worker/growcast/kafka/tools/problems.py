"""The problem topic from outside a worker."""

import logging

from growcast.errors import GrowcastError
from growcast.formats.glimpse import UNREADABLE, checked
from growcast.formats.problem import ProblemEvent, decode_problem
from growcast.kafka.clients.connection import Clients
from growcast.kafka.clients.reading import read_spans
from growcast.kafka.tools.spans import committed_spans
from growcast.monitoring.logs import Throttle

log = logging.getLogger(__name__)


def read_problems(clients: Clients) -> dict[str, ProblemEvent]:
    """Each problem's latest committed event, by its id."""
    topic = clients.settings.problem_topic
    if not (spans := committed_spans(clients, topic)):
        raise GrowcastError(
            f"there is no problem topic {topic}, or no right to see it. A worker creates it when "
            "it starts: check group_id and problem_topic"
        )
    latest: dict[str, ProblemEvent] = {}
    throttle = Throttle(log)
    for reads in read_spans(clients, spans):
        for record in (record for records in reads.values() for record in records):
            try:
                event = checked(decode_problem(record.value() or b""))
            except UNREADABLE as error:
                throttle.warn(topic, "%s holds a foreign record: %s", topic, error)
            else:
                latest[event.id] = event
    return latest
