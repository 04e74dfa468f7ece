"""The rule settings that make one series of several, and the name that it gets."""

from fnmatch import fnmatchcase
from typing import Any, Literal, NamedTuple

from growcast.formats.labels import split_labels
from growcast.formats.payloads.names import escape_name
from growcast.formats.snapshot import Transform

Function = Literal["sum", "mean", "max"]

_UNITS = {"d": 86_400_000, "h": 3_600_000, "m": 60_000, "s": 1000, "ms": 1}


class Join(NamedTuple):
    drop_labels: tuple[str, ...]
    keep_labels: tuple[str, ...] | None
    function: Function | None
    """None if the members take turns, and are not aggregated."""
    every: int
    wait: int
    """In milliseconds, as is `every`."""
    name: str | None
    transform: Transform | None = None
    """Of each member."""

    def key_of(self, member: str) -> str:
        """State is stored under this key, so it must never change."""
        metric, labels = split_labels(member, self._keeps)
        if self.function is None:
            return metric + labels or member
        unit = next(unit for unit, size in _UNITS.items() if self.every % size == 0)
        metric = escape_name(self.name) if self.name else metric
        return f"{metric}:{self.function}_{self.every // _UNITS[unit]}{unit}{labels}"

    def _keeps(self, label: str) -> bool:
        kept = self.keep_labels is None or any(fnmatchcase(label, g) for g in self.keep_labels)
        return kept and not any(fnmatchcase(label, glob) for glob in self.drop_labels)


def take_join(options: dict[str, Any]) -> Join | None:
    """Remove the settings of a join from a series' merged rules, and make it.

    Members are counters of their own, so a rate or a difference is taken before they are added up.
    """
    drop, keep = options.pop("drop_labels", ()), options.pop("keep_labels", None)
    function, name = options.pop("aggregate", "none"), options.pop("name", None)
    every, wait = round(1000 * options.pop("every", 60)), options.pop("wait", None)
    wait = every // 2 if wait is None else round(1000 * wait)
    if function == "none":
        return Join(drop, keep, None, every, wait, None) if drop or keep is not None else None
    if keep is None and not drop:
        keep = ()
    transform = options.get("transform")
    after = transform in ("log", "growth")
    options["transform"] = transform if after else "none"
    return Join(drop, keep, function, every, wait, name, None if after else transform)
