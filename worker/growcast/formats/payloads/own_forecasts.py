"""The field `forecasts`: a sender's own forecasts of the series' next value."""

from contextlib import suppress
from itertools import islice
from math import isfinite

from growcast.formats.checks import Refusal, is_utf8
from growcast.formats.payloads.scalars import read_number

MOST_FORECASTS = 64
LONGEST_NAME = 64


def read_forecasts(field: object) -> dict[str, float] | None:
    """The finite numbers in it. A bad forecast sits out, and never costs the observation."""
    forecasts = {}
    for name, given in islice(field.items(), MOST_FORECASTS) if isinstance(field, dict) else ():
        with suppress(Refusal):
            usable = given is not None and len(name) <= LONGEST_NAME and is_utf8(name)
            if usable and isfinite(number := read_number(given)):
                forecasts[name] = number
    return forecasts or None
