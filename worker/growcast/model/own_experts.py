"""The names of the forecasts that observations carry."""

import re
from collections.abc import Iterable

from growcast.errors import GrowcastError
from growcast.model.checks import as_list

MAX_OWN_EXPERTS = 8
BUILT_IN_NAMES = ("last", "mean", "median", "daily", "weekly", "ar")


def read_own_experts(given: str | Iterable[str] | None) -> tuple[str, ...]:
    """In the order given.

    >>> read_own_experts("plan, prophet")
    ('plan', 'prophet')
    """
    names = as_list(given)
    if len(names) > MAX_OWN_EXPERTS:
        raise GrowcastError(f"own_experts takes at most {MAX_OWN_EXPERTS} names, not {len(names)}")
    for name in names:
        if not (isinstance(name, str) and re.fullmatch(r"\w[\w. -]{0,63}", name)):
            raise GrowcastError(
                "a name in own_experts has up to 64 letters, digits, spaces, dots, hyphens and "
                f"underscores, unlike {name!r}"
            )
        if name in BUILT_IN_NAMES:
            raise GrowcastError(f"own_experts cannot have {name!r}, which is a built-in expert")
        if names.count(name) > 1:
            raise GrowcastError(f"own_experts has {name!r} twice")
    return tuple(map(str, names))
