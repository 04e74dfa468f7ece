import math
from datetime import UTC
from zoneinfo import ZoneInfo

import msgspec
import numpy as np
import pytest

from growcast.errors import GrowcastError
from growcast.model.config import PAPER_EXPERT_LIMIT, configure


def test_the_paper_preset_is_the_papers_experiment():
    config = configure(preset="paper", length=252)
    assert (config.order, config.epoch, config.max_experts, config.loss_scale) == (12, 16, 16, 1)
    assert (config.alpha, config.eta) == pytest.approx((0.059761, 1.767916), abs=1e-6)


@pytest.mark.parametrize("length", [1, 2, 15, 16, 17, 1000])
@pytest.mark.parametrize("epoch", [1, 16, 5000])
def test_a_known_length_gets_the_room_that_it_needs_and_no_more(length, epoch):
    config = configure(preset="paper", length=length, epoch=epoch)
    assert length <= config.max_steps < length + epoch


def test_a_length_past_the_limit_is_refused_with_remedies_that_work():
    length = 16 * PAPER_EXPERT_LIMIT
    with pytest.raises(GrowcastError, match="epoch to at least 17, set max_experts to 4097"):
        configure(preset="paper", length=length)
    for remedy in ({"epoch": 17}, {"max_experts": 4097}):
        assert configure(preset="paper", length=length, **remedy).max_steps >= length


@pytest.mark.parametrize("settings", [{"preset": "paper"}, {"switches": 3, "alpha": 0.1}])
def test_tuning_needs_a_length(settings):
    with pytest.raises(GrowcastError, match="set length, or alpha and eta"):
        configure(**settings)


def test_a_rate_that_is_given_wins_over_the_tuned_one():
    tuned = configure(preset="paper", length=252)
    config = configure(preset="paper", length=252, alpha=0)
    assert (config.alpha, config.eta) == (0, tuned.eta)


def test_a_length_alone_does_not_change_the_default_preset():
    assert configure(length=10**9) == configure()


def test_numpy_numbers_give_a_config_that_can_be_stored():
    config = configure(order=np.int64(3), eta=np.float32(2), coverage=np.float64(0.9))
    assert msgspec.json.decode(msgspec.json.encode(config), type=type(config)) == config


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("preset", "papr"),
        ("order", -1),
        ("order", 1.5),
        ("order", 10**6),
        ("epoch", 0),
        ("epoch", True),
        ("max_experts", 0),
        ("switches", -1),
        ("length", 0),
        ("alpha", 1.01),
        ("alpha", math.nan),
        ("eta", 0),
        ("eta", math.inf),
        ("loss_scale", 0),
        ("horizon", 0),
        ("horizon", 289),
        ("coverage", 95),
        ("coverage", "most"),
        ("sensitivity", 0),
        ("timezone", None),
        ("timezone", 2),
        ("timezone", UTC),
        ("holidays", True),
        ("holidays", []),
    ],
)
def test_an_impossible_setting_is_named(name, value):
    with pytest.raises(GrowcastError, match=f"^{name} must"):
        configure(**{name: value})


@pytest.mark.parametrize("zone", [ZoneInfo("Europe/Berlin"), np.str_("Europe/Berlin")])
def test_names_are_stored_as_plain_text(zone):
    given = configure(timezone=zone, holidays=np.str_("DE"), own_experts=np.array(["plan"]))
    plain = configure(timezone="Europe/Berlin", holidays="DE", own_experts="plan")
    assert msgspec.json.encode(given) == msgspec.json.encode(plain)
