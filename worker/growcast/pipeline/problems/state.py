"""All that is remembered between notes. It is stored by name, so fields can be added."""

import hashlib
import zlib

import msgspec

from growcast.formats.problem import Labels, Note, Severity
from growcast.formats.snapshot import SnapshotError


class Member(msgspec.Struct, kw_only=True):
    """A series' incident in a problem. It stays there after it is resolved."""

    note: Note
    """The last one that had it open, with the latest value and the worst."""
    metric: str
    """A digest, as is `kin`."""
    kin: str = ""
    """For a silence: what a series that replaces it would have in common with it."""
    open: bool = True
    latest: bool = True
    """The series has had no later one in another problem."""
    score: float = 0.0
    """The highest."""
    flagged: int
    """When it opened, or last got worse."""
    far_since: int | None = None
    """Since when it has been far off without a break."""
    lasted: int = 0
    """The longest that it has been so."""
    heard: int = 0
    """By the clock of `State`."""
    excused: bool = False
    """It is like one that has been dismissed, and counts for nothing."""


class Group(msgspec.Struct, kw_only=True, eq=False):
    """One entity's incidents in a problem. Series that have no entity share one."""

    entity: Labels
    members: dict[str, Member] = {}
    flagged: int
    level: float = 0.0
    """The highest."""


class Told(msgspec.Struct, frozen=True):
    """What a problem's last event said."""

    severity: Severity
    incidents: int
    entities: int
    score: float


class Problem(msgspec.Struct, kw_only=True, eq=False):
    id: str
    team: Labels
    since: int
    until: int
    """The incidents that begin from `since` to this time begin together."""
    time: int
    """Of its latest note."""
    groups: dict[str, Group] = {}
    count: int = 0
    """Of its incidents, with those that found no room."""
    level: float = 0.0
    """The highest."""
    always: bool = False
    paged: int | None = None
    """When it became critical."""
    entity: Labels = {}
    """The first when it took its severity."""
    current: bool = False
    told: Told | None = None

    @property
    def severity(self) -> Severity:
        return "warning" if self.paged is None else "critical"


class History(msgspec.Struct):
    """A team's, for its budget."""

    start: int
    peaks: list[tuple[int, float]] = []
    """The time and the level of its greatest problems."""


class Arrival(msgspec.Struct):
    """New series of one kin that began at about one time."""

    time: int
    count: int
    heard: int
    """By the clock of `State`."""


class Likeness(msgspec.Struct, kw_only=True):
    """What is kept of a closed page, or of any problem that has been dismissed."""

    team: Labels = {}
    since: int = 0
    time: int = 0
    """Its incidents began from `since` to this time."""
    sizes: dict[str, float] = {}
    """By a digest of their series and kind."""
    grown: dict[str, float] = {}
    """The larger ones that its incidents have reached since it was dismissed."""
    until: int = 0
    """The end of its dismissal, if it has had one."""


class State(msgspec.Struct):
    clock: int = 0
    """The time for which notes have been followed. Incidents are forgotten by it."""
    problems: dict[str, Problem] = {}
    histories: dict[str, History] = {}
    arrivals: dict[str, Arrival] = {}
    """By what they could replace, and their stretch of time."""
    disturbances: dict[str, dict[str, tuple[int, int, float]]] = {}
    """By entity and metric: from and until when the largest of the last few counts; its size."""
    likenesses: dict[str, Likeness] = {}
    """By their problems' ids."""
    obeyed: list[str] = []
    """The ids of the orders to dismiss that have yet to lapse."""


def digest(text: str) -> str:
    """In place of a name that is only compared, as a name can take kilobytes."""
    return hashlib.blake2b(text.encode(errors="replace"), digest_size=6).hexdigest()


def encode_state(state: State) -> bytes:
    return zlib.compress(msgspec.json.encode(state), 1)


def decode_state(data: bytes) -> State:
    try:
        return msgspec.json.decode(zlib.decompress(data), type=State)
    except (zlib.error, msgspec.DecodeError) as error:
        raise SnapshotError(f"the data is corrupt: {error}") from error
