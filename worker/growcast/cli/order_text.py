"""Orders in words."""

from collections.abc import Sequence

from growcast.cli.terminal import moment
from growcast.formats.order import Order
from growcast.formats.problem import ProblemEvent
from growcast.kafka.orders.giving import Matched
from growcast.monitoring.logs import printable
from growcast.pipeline.problems.dismissals import LASTS

_DAY = 86_400_000


def say_muted(order: Order) -> None:
    _say(f"Muted {order.match} until {moment(order.until)}.")


def say_matched(matched: Matched | None) -> None:
    if matched is None:
        _say("The state topic cannot be read, so it is not known what that matches.")
    elif matched.series:
        _say(f"It matches {_some(matched.series)}.")
    else:
        _say(
            "It matches no series now, but will mute any that come. `growcast state list` shows "
            "the names, and `growcast unmute` undoes it."
        )


def say_unmuted(ended: Sequence[Order]) -> None:
    for mute in ended:
        _say(f"Unmuted {mute.match}.")


def say_accepted(glob: str, matched: Matched | None) -> None:
    if matched and matched.troubled:
        _say(f"Accepted the present level of {_some(matched.troubled)}.")
    else:
        _say(f"Accepted the present level of any series in trouble that matches {glob}.")


def say_dismissed(event: ProblemEvent) -> None:
    _say(f"Dismissed {event.id}: {event.summary}")
    _say(f"For {LASTS // _DAY} days, the like of it in the same series is only a warning.")


def print_mutes(mutes: Sequence[Order]) -> None:
    for mute in mutes:
        _say(_line(mute))
    if not mutes:
        _say("Nothing is muted. `growcast check` lists the planned windows.")


def print_orders(orders: Sequence[Order]) -> None:
    for order in orders:
        _say(_line(order))
    if not orders:
        _say("No order has been given.")


def _line(order: Order) -> str:
    until = f" until {moment(order.until)}" if order.action == "mute" else ""
    by = f", by {order.by}" if order.by else ""
    why = f": {order.reason}" if order.reason else ""
    return (
        f"{moment(order.timestamp)} {order.action} {order.match or order.problem}{until}{by}{why}"
    )


def _some(names: set[str]) -> str:
    first = min(names)
    return f"{len(names):,} series, such as {first}" if len(names) > 1 else f"1 series, {first}"


def _say(line: str) -> None:
    print(printable(line), flush=True)
