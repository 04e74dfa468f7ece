"""Numbers as spreadsheets and dashboards show them: `1.234,5`, `(12)`, `$5`, `41 %`, `1.2 GiB`."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

from growcast.formats.checks import Refusal, show
from growcast.formats.files import units

_MISSING = frozenset(
    {"", ".", "..", "...", ":", "?", "-", "--", "\u2013", "\u2014", "\\n"}
    | {"na", "n/a", "n.a.", "<na>", "nan", "-nan", "nat", "nd", "nil", "none", "null"}
    | {"undefined", "missing", "no data", "#n/a", "#nv"}
)
_FULL_WIDTH = {code + 0xFEE0: chr(code) for code in range(0x21, 0x7F)}
_TO_ASCII = _FULL_WIDTH | {0x2212: "-", 0x2013: "-", 0x3BC: "µ"}
_CURRENCY = "[$€£¥₹]"
_GROUPING = re.compile("[\\s'\u2019]")
_NUMBER = re.compile(
    rf"(?P<sign>[-+]?) ?{_CURRENCY}?\s?(?P<late_sign>-?)"
    r"(?P<digits>(?:\d{1,3}(?:[\s'\u2019]\d{3})+(?!\d)|[.,]?\d)[\d.,]*)"
    r"(?P<exponent>[eE][-+]?\d+)?(?P<end_sign>-?)"
    rf"(?P<gap>\s?)(?P<unit>(?:(?:{'|'.join(units.MULTIPLIERS)}) )?"
    r"(?:[^\W\d_][^\s\d]{0,11}|[%°$€£¥₹][^\s\d]{0,2}))?"
)
_SPELLINGS = {
    ".": re.compile(r"(?:\d*|[1-9]\d{0,2}(?:,\d{2,3})*,\d{3})(?:\.\d*)?"),
    ",": re.compile(r"(?:\d*|[1-9]\d{0,2}(?:\.\d{3})+)(?:,\d*)?"),
}


def is_missing(cell: str) -> bool:
    return cell.strip().lower() in _MISSING


def _match(cell: str) -> re.Match[str] | None:
    text = cell.strip().lstrip("'")
    if not text.isascii():
        text = text.translate(_TO_ASCII)
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    match = _NUMBER.fullmatch(text)
    unit = match and match["unit"]
    if match and unit and unit[0].isalpha() and not match["gap"]:  # `5ms`, but not `5xx`
        return match if units.is_known(unit) else None
    return match


def decimal_marks(cell: str) -> str:
    """The decimal marks under which the cell is a number: none, one or both."""
    match = _match(cell)
    if not match:
        return ""
    digits = _GROUPING.sub("", match["digits"])
    return "".join(mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(digits))


def is_number(cell: str) -> bool:
    return bool(decimal_marks(cell))


def vote_on_decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark that most of the telling cells have. `1.234` and `12` tell nothing."""
    votes: Counter[str] = Counter()
    for cell in cells:
        if ("." in cell or "," in cell) and len(marks := decimal_marks(cell)) == 1:
            votes[marks] += 1
            if votes[marks] == 100:
                break
    return max(".,", key=votes.__getitem__) if votes else None


def _find_factors(cells: Iterable[str]) -> units.Scale:
    """Empty if no cell tells the unit. A bare zero does not, as it is the same in all."""
    matches = [m for m in map(_match, cells) if m and (m["unit"] or m["digits"].strip("0.,"))]
    if not matches:
        return {}
    found = Counter(match["unit"] or "" for match in matches)
    return units.find_factors(found, is_spaced=any(match["gap"] for match in matches))


class NumberColumn:
    """Reads one column's cells, in the smallest of the units that its sample shows.

    A sample of only gaps and bare zeros shows none, and the first cell that has one then sets it.
    """

    def __init__(self, sample: Sequence[str], decimal: str) -> None:
        self._decimal = decimal
        self._factors = _find_factors(sample)

    def read(self, cell: str) -> float | None:
        """None for a missing value. Raises `Refusal`."""
        text = cell if self._decimal == "." else cell.replace(".", "_").replace(",", ".")
        if "_" not in text:
            try:
                value = float(text)
            except ValueError:
                pass
            else:
                return value if value == value else None
        return None if is_missing(cell) else self._read_formatted(cell)

    def _read_formatted(self, cell: str) -> float:
        match = _match(cell)
        self._factors = self._factors or _find_factors([cell])
        factor = match and (self._factors.get(match["unit"]) if match["unit"] else 1)
        if not match or not factor:
            raise Refusal("invalid_value", f"The value {show(cell)} is not a number.")
        digits = _GROUPING.sub("", match["digits"])
        if not _SPELLINGS[self._decimal].fullmatch(digits):
            raise Refusal(
                "invalid_value",
                f"The value {show(cell)} is not a number with --decimal {self._decimal!r}.",
            )
        digits = digits.replace("," if self._decimal == "." else ".", "").replace(",", ".")
        sign = "-" if "-" in match.group("sign", "late_sign", "end_sign") else ""
        value = float(sign + digits + (match["exponent"] or ""))
        return value if factor == 1 else float(f"{value * factor:.15g}")  # 1.1K is 1100 exactly
