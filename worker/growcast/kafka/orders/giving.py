"""Give orders from outside a worker, and find out what they match."""

import getpass
import time
import uuid
from contextlib import suppress
from typing import Any, NamedTuple

from growcast.errors import GrowcastError
from growcast.formats.order import LONGEST_TEXT, Order
from growcast.formats.problem import ProblemEvent
from growcast.kafka.clients.connection import Clients
from growcast.kafka.orders.topic import give, read_orders
from growcast.kafka.state.incidents import is_open, parse_key
from growcast.kafka.state.task import StateKey
from growcast.kafka.tools.problems import read_problems
from growcast.kafka.tools.stored import read_state
from growcast.pipeline.orders.book import Book
from growcast.pipeline.orders.windows import matches


class Matched(NamedTuple):
    series: set[str]
    troubled: set[str]
    """The series, and the sources, that have an open incident."""


def mute(clients: Clients, glob: str, duration: int, reason: str) -> Order:
    now = _now()
    order = _order("mute", reason, match=glob, until=now + duration, timestamp=now)
    give(clients, order)
    return order


def mutes_in_force(clients: Clients) -> list[Order]:
    return Book(read_orders(clients)).mutes(_now())


def unmute(clients: Clients, glob: str, reason: str) -> list[Order]:
    """Return the mutes that it ends."""
    order = _order("unmute", reason, match=glob)
    if not (ended := Book(read_orders(clients)).ended_by(order)):
        raise GrowcastError(f"{glob} matches no mute: `growcast mute --list` shows their globs")
    give(clients, order)
    return ended


def accept(clients: Clients, glob: str, reason: str) -> Matched | None:
    order = _order("accept", reason, match=glob)
    muted = [each.match for each in mutes_in_force(clients)]
    muted += (window.match for window in clients.settings.maintenance)
    matched = survey(clients, glob)
    if matched and not matched.troubled:
        if not matched.series:
            raise GrowcastError(f"{glob} matches no series: `growcast state list` shows the names")
        # In a window there can be trouble with no incident.
        if not any(matches(each, name) for each in muted for name in matched.series):
            count = len(matched.series)
            raise GrowcastError(f"{glob} matches no open incident, in {count:,} series")
    give(clients, order)
    return matched


def dismiss(clients: Clients, id: str, reason: str) -> ProblemEvent:
    """A problem that has been merged stands for the one that took it over."""
    latest = read_problems(clients)
    if (event := latest.pop(id, None)) is None:
        raise GrowcastError(f"{id} matches no problem: `growcast problems` shows their ids")
    while event.merged_into in latest:
        event = latest.pop(event.merged_into or "")
    give(clients, _order("dismiss", reason, problem=event.id, incidents=tuple(event.incidents)))
    return event


def survey(clients: Clients, glob: str) -> Matched | None:
    """By the state topic, or None for a user who may give orders but not read that."""
    stored: dict[bytes, tuple[str, bool]] = {}
    try:
        for _, record in read_state(clients):
            key, value = record.key() or b"", record.value()
            snapshot, incident = StateKey.decode(key), parse_key(key)
            name = snapshot.series if snapshot else incident and incident[1][0]
            if name and matches(glob, name) and value and (snapshot or is_open(value)):
                stored[key] = name, snapshot is None
            else:
                stored.pop(key, None)
    except GrowcastError:
        return None
    found = Matched(set(), set())
    for name, is_incident in stored.values():
        (found.troubled if is_incident else found.series).add(name)
    return found


def _order(action: Any, reason: str, **fields: Any) -> Order:
    for name, text in (("the reason", reason), ("the glob", fields.get("match", ""))):
        if len(text) > LONGEST_TEXT or text != text.encode(errors="replace").decode():
            raise GrowcastError(f"{name} must be UTF-8, of at most {LONGEST_TEXT:,} characters")
    with suppress(KeyError, OSError):  # A container's user may have no name.
        fields["by"] = getpass.getuser()
    fields.setdefault("timestamp", _now())
    return Order(id=uuid.uuid4().hex, action=action, reason=reason, **fields)


def _now() -> int:
    return time.time_ns() // 1_000_000
