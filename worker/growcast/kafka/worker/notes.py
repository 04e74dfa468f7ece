"""Sends the worker's notes to the keeper, in the transactions of its forecasts."""

from collections.abc import Iterable

from growcast.formats.problem import Note, decode_note, decode_problem, encode_note
from growcast.kafka.clients.optional import why_unavailable
from growcast.kafka.worker.context import Context
from growcast.kafka.worker.delivery import Delivery
from growcast.kafka.worker.rights import NEEDS, note_obstacle

_DECODERS = {"problem_topic": decode_problem, "note_topic": decode_note}


class NoteLog:
    def __init__(self, context: Context, delivery: Delivery) -> None:
        self._context = context
        self._delivery = delivery
        context.clients.at_start(self._find_topics)

    @property
    def is_open(self) -> bool:
        """Not while its topic is gone, as a write to that would fail the forecasts' commit."""
        return self._context.settings.note_topic in self._context.cluster.optional_ids

    def send(self, notes: Iterable[Note]) -> bool:
        """Return whether there were any. Pass a generator, which is not run if the log is shut."""
        keys, values = [], []
        for note in notes if self.is_open else ():
            keys.append(note.series)
            values.append(encode_note(note))
        if keys:
            topic = self._context.settings.note_topic
            self._delivery.outbox.send_all(topic, keys, lambda: values, partition=0)
        return bool(keys)

    def _find_topics(self) -> None:
        settings, clients, cluster = (
            self._context.settings,
            self._context.clients,
            self._context.cluster,
        )
        causes = (
            why_unavailable(clients, cluster, setting, _DECODERS[setting], {}, operations)
            for setting, operations in NEEDS["problem_topic"].items()
        )
        obstacle = "\n".join(filter(None, causes))
        if not obstacle:
            self._context.cluster.use_optional(settings.problem_topic, settings.note_topic)
        note_obstacle(self._context, "problem_topic", obstacle)
