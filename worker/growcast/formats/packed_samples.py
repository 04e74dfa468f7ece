"""An aggregate's waiting samples, in a layout that compresses to little more than their values."""

import numpy as np

Row = tuple[int, int, int, int, int, int]
"""A member's number, a point's time, and its samples' first time, last time, gap and count."""
Values = tuple[float, float, float]
"""Their last, total and peak, which are mostly the same."""

_COLUMNS = 9


def pack(rows: list[Row], values: list[Values]) -> bytes:
    """Each column as its difference from another, and then byte by byte."""
    if not rows:
        return b""
    member, point, first, last, gap, count = np.array(rows, "<i8").T
    value, total, peak = np.array(values, "<f8").view("<i8").T
    columns = [np.diff(member, prepend=0), np.diff(point, prepend=0), last - first, point - last]
    table = np.array([*columns, gap, count, value, total ^ value, peak ^ value], "<i8")
    return table.view(np.uint8).reshape(_COLUMNS, -1, 8).transpose(0, 2, 1).tobytes()


def unpack(data: bytes) -> tuple[list[Row], list[Values]]:
    planes = np.frombuffer(data, np.uint8).reshape(_COLUMNS, 8, len(data) // (8 * _COLUMNS))
    table = planes.transpose(0, 2, 1).copy().view("<i8")[:, :, 0]
    member, point, span, lead, gap, count, value, total, peak = table
    point = point.cumsum()
    rows = np.stack([member.cumsum(), point, point - lead - span, point - lead, gap, count], 1)
    return rows.tolist(), np.stack([value, total ^ value, peak ^ value], 1).view("<f8").tolist()
