"""What every model says of incidents."""

from typing import NamedTuple

from growcast.model.arrays import Floats, Ints

KINDS = ("", "high", "low", "noisy", "flat")
NO_INCIDENT, HIGH, LOW, NOISY, FLAT = range(len(KINDS))

EVIDENCE = (
    *("", "jump", "departure", "shift", "drift", "record", "variance", "stillness", "absence"),
)
"""The test that opened an incident. It is not known for one that an earlier release opened."""
JUMP = EVIDENCE.index("jump")

RESOLUTIONS = ("", "recovered", "accepted")
UNRESOLVED, RECOVERED, ACCEPTED = range(len(RESOLUTIONS))


class Incidents(NamedTuple):
    """The open incidents of some series, one row each."""

    kind: Ints
    """An index into `KINDS`. Where it is `NO_INCIDENT` the rest means nothing."""
    since: Ints
    """Epoch milliseconds."""
    usual: Floats
    """The value that would have been normal in place of the last."""
    evidence: Ints
    """An index into `EVIDENCE`."""
