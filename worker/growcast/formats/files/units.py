"""The units that a dashboard switches between within a column: `950 ms` and `1.5 s`."""

from collections import Counter

Scale = dict[str, float]
"""Units of one quantity, and their sizes."""

MULTIPLIERS: Scale = {"k": 1e3, "K": 1e3, "M": 1e6, "B": 1e9, "T": 1e12}
MULTIPLIERS |= {"Mil": 1e6, "Bil": 1e9, "Tri": 1e12, "Quadr": 1e15, "mn": 1e6, "bn": 1e9}
_LARGE: Scale = {prefix: 1000.0**power for power, prefix in enumerate("kMGTPE", 1)} | {"K": 1e3}
_LARGE |= {f"{prefix}i": 1024.0**power for power, prefix in enumerate("KMGTPE", 1)}
_PREFIXES = _LARGE | {"m": 1e-3, "µ": 1e-6, "u": 1e-6, "n": 1e-9}
_COUNTS = {"": 1.0} | _LARGE | MULTIPLIERS
_SECONDS = {"sec": 1, "min": 60, "hour": 3600, "hr": 3600, "day": 86_400, "week": 604_800}
_SECONDS |= {"year": 31_556_900}
_DURATIONS: Scale = {"ns": 1, "µs": 1e3, "us": 1e3, "ms": 1e6, "s": 1e9} | {
    unit + plural: seconds * 1e9 for unit, seconds in _SECONDS.items() for plural in ("", "s")
}


def _multiples(base: str, prefixes: Scale = _PREFIXES) -> Scale:
    """`kW` for `W`, and `K req/s` for `req/s`."""
    prefixed = {prefix + base: size for prefix, size in prefixes.items()}
    return {base: 1.0} | prefixed | {f"{word} {base}": size for word, size in MULTIPLIERS.items()}


_KNOWN = [
    _DURATIONS,
    *(_multiples(base, _LARGE) for base in ("B", "B/s", "b", "b/s", "bps", "Bps", "bit", "bit/s")),
    *(_multiples(base) for base in ("W", "Wh", "Hz")),
    _COUNTS,
]


def is_known(unit: str) -> bool:
    """Whether it may stand right behind the digits: `5ms` and `5K req/s`, but not `5xx`."""
    return " " in unit or any(unit in scale for scale in _KNOWN)


def find_factors(units: Counter[str], is_spaced: bool) -> Scale:
    """What to multiply by, for each unit that can be converted to those of a column's sample.

    Values come out in the sample's smallest unit, and counts in ones. `is_spaced` says that the
    unit stands apart from the digits, where `K` may be kelvins.
    """
    usual = units.most_common(1)[0][0]
    base = usual.rpartition(" ")[2]
    scales = [scale for scale in _KNOWN if usual in scale]
    if not scales:
        stems = [base.removeprefix(prefix) for prefix in _PREFIXES if base.startswith(prefix)]
        scales = [_multiples(stem) for stem in (base, *stems) if stem]
        scales = [scale for scale in scales if usual in scale]
    best = max(scales, key=lambda scale: sum(units[unit] for unit in scale))
    smallest = min((best[unit] for unit in units if unit in best), default=1.0)
    is_count = best is _COUNTS and usual in MULTIPLIERS and (len(usual) > 1 or not is_spaced)
    if is_count or base != usual:
        smallest = best[usual] / MULTIPLIERS[usual.partition(" ")[0]]
    factors: Scale = {}
    for scale in (*scales, best):
        factors |= {u: size / scale[usual] * best[usual] / smallest for u, size in scale.items()}
    return factors
