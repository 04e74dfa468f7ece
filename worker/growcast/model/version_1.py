"""State of format version 1, which is a row as it lay in memory, without names."""

import numpy as np

from growcast.model.layout import Fields, Layout, floats

ROW = "version_1_row"

SUMMARY = dict.fromkeys(
    (
        *("step", "value", "expected", "lower", "upper", "forecast", "anomaly_score"),
        *("anomalies_total", "loss_total", "error_total", "last_value_error_total"),
        *("clipped_total", "regret", "regret_bound", "expert_count"),
    ),
    (),
)
"""The names and shapes with which every such row began."""


def as_state(row: bytes) -> bytes:
    """The row as the one field of a state, which a bank knows how to take apart."""
    if len(row) % 8:
        raise ValueError(f"the model state has {len(row)} bytes, which are not whole numbers")
    return Layout(floats(**{ROW: len(row) // 8})).write(np.frombuffer(row, "<f8"))


def name_fields(stored: Fields, shapes: dict[str, tuple[int, ...]]) -> Fields:
    """Take the row apart, given its fields in order."""
    layout = Layout(np.dtype([(name, "<f8", shape) for name, shape in shapes.items()]))
    return layout.fields_of(stored[ROW].copy())
