"""The orders that have been given, and the windows that follow from them and from the plan."""

from collections.abc import Iterable

from msgspec.structs import replace

from growcast.formats.order import Order, Window
from growcast.pipeline.orders.windows import matches

LAPSE = 86_400_000
"""An order that no worker has found for so long is void: it meant trouble that is past. A mute
is kept as long after its end, for input that is behind."""
_ON_THE_WAY = 900_000
"""A mute also takes the values of so long before it that the workers have yet to read."""


class Book:
    def __init__(self, orders: Iterable[Order] = ()) -> None:
        self.planned: list[Window] = []
        self._orders: dict[str, Order] = {}
        for order in orders:
            self.add(order)

    def add(self, order: Order) -> bool:
        """In the order of the topic. Return whether it is new, as no other changes anything."""
        if order.id in self._orders:
            return False
        self._orders[order.id] = order
        for mute in self.ended_by(order) if order.action == "unmute" else ():
            self._orders[mute.id] = replace(mute, until=order.timestamp)
        return True

    def forget_orders(self) -> None:
        self._orders = {}

    def mutes(self, now: int) -> list[Order]:
        return [
            each for each in self._orders.values() if each.action == "mute" and each.until > now
        ]

    def ended_by(self, unmute: Order) -> list[Order]:
        """The mutes whose own glob it matches."""
        return [mute for mute in self.mutes(unmute.timestamp) if matches(unmute.match, mute.match)]

    def windows(self, now: int) -> list[Window]:
        starts = ((mute, mute.timestamp - _ON_THE_WAY) for mute in self.mutes(now - LAPSE))
        return self.planned + [
            Window(match=mute.match, start=start, duration=mute.until - start, ordered=True)
            for mute, start in starts
        ]

    def due(self, now: int) -> list[Order]:
        """Those to carry out, where that has not been done. What has lapsed is forgotten."""
        self._orders = {
            id: order
            for id, order in self._orders.items()
            if max(order.timestamp, order.until) > now - LAPSE
        }
        return [
            order
            for order in self._orders.values()
            if order.timestamp > now - LAPSE and (order.action != "mute" or order.until > now)
        ]
