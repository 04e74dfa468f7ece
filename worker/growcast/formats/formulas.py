"""Text in a CSV file that a spreadsheet would run. An apostrophe before it keeps it text."""

import re

_SIGNS = "[-=+@\uff0d\uff1d\uff0b\uff20]"  # Some locales take the full-width forms too.
_FORMULA = re.compile(rf"'*(?:[\t\r\n]|\s*{_SIGNS})")
_INNER_FORMULA = re.compile(rf"[,;\t]\s*{_SIGNS}")


def as_text(cell: str) -> str:
    """
    >>> as_text("=1+1"), as_text("'=1+1"), as_text("'tis")
    ("'=1+1", "''=1+1", "'tis")
    """
    return f"'{cell}" if _FORMULA.match(cell) else cell


def from_text(cell: str) -> str:
    """The reverse of `as_text`."""
    return cell[1:] if cell[:1] == "'" and _FORMULA.match(cell) else cell


def needs_quotes(cell: str) -> bool:
    """Whether a spreadsheet that expects another delimiter would find a formula inside."""
    return _INNER_FORMULA.search(cell) is not None
