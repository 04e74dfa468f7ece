"""Fields that have changed their name or their type since a release stored them."""

from pathlib import Path

import numpy as np
import pytest

from growcast.formats.snapshot import decode_snapshot
from growcast.model.layout import stored_fields, write_fields
from growcast.model.presets import open_bank

STORED = decode_snapshot((Path(__file__).parents[2] / "fixtures/v2/leads.snapshot").read_bytes())


def reopened(**changes):
    """The fields that the release stored, with some replaced, as they are stored now."""
    bank = open_bank(STORED.config)
    return stored_fields(bank.dump(bank.load(write_fields(stored_fields(STORED.model) | changes))))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("trainee", "candidate"),
        ("edges.unheeded", "edges.plain_forecast"),
        ("leads.past.growth.reach", "leads.past.growth.max_lead"),
    ],
)
def test_a_renamed_field_keeps_its_value(old, new):
    assert old in stored_fields(STORED.model)
    assert reopened(**{old: np.array(3.0)})[new] == 3


@pytest.mark.parametrize("name", ["leads.past.scatter_by_hour", "leads.past.by_minute"])
def test_a_profile_of_floats_keeps_its_values(name):
    floats = np.linspace(-0.9, 2.0, len(stored_fields(STORED.model)[name]))
    cells = reopened(**{name: floats})[name]
    np.testing.assert_allclose((cells.astype(np.uint64) << 32).view(np.float64), floats, rtol=1e-5)
