"""What every observation must pass, whatever its format."""

import hashlib
import reprlib
import struct
from math import isfinite

from growcast.formats.observation import (
    MAX_NAME_LENGTH,
    Blank,
    Item,
    Kind,
    Observation,
    Reason,
    Rejection,
    Skip,
)

_LONGEST_IDENTITY = 512
_STALE = bytes.fromhex("7ff0000000000002")
"""The NaN by which Prometheus marks the end of a series. Only a binary format keeps its bits."""

_short = reprlib.Repr()
_short.maxlevel, _short.maxstring, _short.maxlist, _short.maxdict = 1, 60, 3, 3


class Refusal(Exception):
    """Raised inside a parser, and handed on as a `Rejection` of the item at fault."""

    def __init__(self, reason: Reason, detail: str) -> None:
        self.rejection = Rejection(reason, detail)


def show(value: object) -> str:
    """A user's value for a message: short, on one line, and encodable."""
    return _short.repr(value)


def is_utf8(text: str) -> bool:
    """False for lone surrogates, which is also how undecodable bytes are carried."""
    try:
        text.encode()
    except UnicodeEncodeError:
        return False
    return True


def digest(text: str) -> str:
    """Stands in a key for text that is too long to show."""
    return hashlib.blake2s(text.encode(errors="surrogatepass"), digest_size=6).hexdigest()


def checked(
    value: float,
    key: str | None,
    timestamp: int | None,
    kind: Kind = "untyped",
    start: int | None = None,
    count: float | None = None,
    identity: str = "",
) -> Item:
    """The observation, or why it cannot be one."""
    if key is not None:
        if len(key) > MAX_NAME_LENGTH:
            return Rejection(
                "name_too_long", f"The key {show(key)} is over {MAX_NAME_LENGTH} characters."
            )
        if not key.isascii() and not is_utf8(key):
            return Rejection("invalid_utf8", f"The key {show(key)} is not valid UTF-8.")
    if not isfinite(value):
        owner = f" of {show(key)}" if key else ""
        blank = None if struct.pack(">d", value) == _STALE else _blank(key, timestamp, identity)
        return Rejection("not_finite", f"The value{owner} is {value}.", blank)
    if count is not None and not isfinite(count):
        return Rejection("not_finite", f"The count of {show(key)} is {count}.")
    if identity and (len(identity) > _LONGEST_IDENTITY or not identity.isascii()):
        identity = _short_form(identity)
    return Observation(value, key, timestamp, kind, start, count, identity)


def missing(key: str | None, timestamp: int | None, identity: str = "") -> Skip:
    """The item of a sample that says that it has no value."""
    return Skip("missing_value", _blank(key, timestamp, identity))


def _blank(key: str | None, timestamp: int | None, identity: str) -> Blank | None:
    if key is not None and (len(key) > MAX_NAME_LENGTH or not is_utf8(key)):
        return None
    return Blank(key, timestamp, _short_form(identity))


def _short_form(identity: str) -> str:
    is_fit = len(identity) <= _LONGEST_IDENTITY and is_utf8(identity)
    return identity if is_fit else f"#{digest(identity)}"
