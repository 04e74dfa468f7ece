"""A partition's time, by its records' times, of which one producer's may be wrong."""

from dataclasses import dataclass


@dataclass(slots=True)
class JumpFilter:
    """Lets a clock follow small steps at once, and a jump only once the earlier time is left."""

    step: int = 150_000
    """The longest that is followed at once."""
    patience: int = 300_000
    """How far the later records must have gone on, with none of the earlier time among them."""
    _ahead_from: int = 0
    ahead_to: int = 0
    """The time that is not yet believed, or 0."""

    def advance(self, clock: int, sent: int) -> int:
        """The clock after a record of time `sent`."""
        gap = sent - clock
        if gap < -self.step:
            return clock  # A producer that is behind says nothing about one that is ahead.
        if gap <= self.step or not clock:
            self._ahead_from = self.ahead_to = 0
            return sent if gap > 0 else clock
        if not self._ahead_from or sent < self._ahead_from - self.step:
            self._ahead_from = self.ahead_to = sent
            return clock
        jump = self._ahead_from - clock
        if jump / 2 <= sent - self.ahead_to <= 1.25 * jump:
            self._ahead_from = self.ahead_to = 0
            return sent  # A jump that is repeated is the partition's own pace.
        follows = sent - self.ahead_to <= self.step
        if follows:
            self.ahead_to = max(self.ahead_to, sent)
        if sent - self._ahead_from >= self.patience:
            clock = self.ahead_to
            self._ahead_from = self.ahead_to = 0 if follows else sent
        return clock
