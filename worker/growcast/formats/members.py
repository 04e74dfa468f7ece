"""What a joined series remembers of the incoming series, its members, that feed it."""

import zlib

import msgspec
from msgspec.structs import replace

from growcast.formats import packed_samples
from growcast.formats.snapshot import NEVER, Cursor, Transform


class Samples(msgspec.Struct, array_like=True, gc=False):
    """A member's samples in one step of the grid."""

    first_time: int
    last_time: int
    last: float
    gap: int
    """Before the last sample; 0 if that was the member's first."""
    total: float
    count: int
    peak: float


class Member(msgspec.Struct):
    transform: Transform
    cursor: Cursor = msgspec.field(default_factory=Cursor)
    pending: dict[int, Samples] = {}
    """By the time of their point on the grid."""
    previous: Samples | None = None
    """The latest whose point has been closed."""


class Aggregate(msgspec.Struct, tag=True):
    members: dict[str, Member] = {}
    subject: str = ""
    """What the members' payloads say that they measure, if they say more than their keys."""
    closed: int = NEVER
    """The time of the last point."""
    counted: int = 0
    """The members in the last point."""
    oldest: int | None = None
    """The time of the next point to close."""
    passed: int = 0
    """The members that are past that point's deadline."""
    run: int = 0
    """The samples in a row that have been past it."""
    waiting: int = 0
    """The entries in all the members' `pending`."""
    packed: bytes = b""
    """Only while it is stored: all the members' `pending`."""


class Turn(msgspec.Struct, array_like=True, gc=False):
    member: str
    time: int
    offset: int
    item: int = 0
    """With `time` and `offset`, of its first sample: this is its place in that record."""

    @property
    def place(self) -> tuple[int, int]:
        return self.offset, self.item


class Succession(msgspec.Struct, tag=True):
    """Of a series that members feed one after another."""

    turns: list[Turn] = []
    """The current one last, and before it those that a replay may come across."""
    gap: int = 0
    """Between the current member's last two samples."""
    rivals: dict[str, int] = {}
    """Members that have run beside it, with their last times."""


Members = Aggregate | Succession

_decode = msgspec.msgpack.Decoder(Members).decode


def encode_members(members: Members | None) -> bytes:
    """Compressed, as the members' names differ little."""
    if isinstance(members, Aggregate):
        members = _packed(members)
    return b"" if members is None else zlib.compress(msgspec.msgpack.encode(members), 1)


def decode_members(data: bytes) -> Members | None:
    try:
        members: Members | None = _decode(zlib.decompress(data)) if data else None
        if isinstance(members, Aggregate):
            _unpack(members)
    except (zlib.error, IndexError) as error:
        raise ValueError(error) from error
    return members


def _packed(state: Aggregate) -> Aggregate:
    rows, values = [], []
    for number, member in enumerate(state.members.values()):
        for point, each in member.pending.items():
            rows.append((number, point, each.first_time, each.last_time, each.gap, each.count))
            values.append((each.last, each.total, each.peak))
    bare = {key: replace(member, pending={}) for key, member in state.members.items()}
    return replace(state, members=bare, packed=packed_samples.pack(rows, values))


def _unpack(state: Aggregate) -> None:
    members = list(state.members.values())
    for row, (value, total, peak) in zip(*packed_samples.unpack(state.packed), strict=True):
        number, point, first, last, gap, count = row
        members[number].pending[point] = Samples(first, last, value, gap, total, count, peak)
    state.packed, state.waiting = b"", sum(len(member.pending) for member in members)
