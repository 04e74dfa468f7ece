"""A model's settings, and how a preset fills in those that the user leaves out."""

import math
from collections.abc import Iterable
from typing import Literal, get_args
from zoneinfo import ZoneInfo

import msgspec

from growcast.durations import Duration, duration_text, to_seconds
from growcast.errors import GrowcastError
from growcast.model.checks import as_list, check_count, check_finite, check_positive, check_rates
from growcast.model.own_experts import read_own_experts
from growcast.model.tuning import tune
from growcast.model.zones import find_holidays, find_zone, zone_name

Preset = Literal["default", "paper"]
Direction = Literal["both", "high", "low"]

MAX_HORIZON = 288
MAX_LEADS = 288
_LONGEST_LEAD = 3660 * 86_400

MAX_ORDER = 512
"""An expert's memory and time grow with the square of its order."""

DEFAULT_ORDER, DEFAULT_EPOCH, DEFAULT_MAX_EXPERTS = 12, 64, 7
DEFAULT_ALPHA, DEFAULT_ETA = 0.01, 0.8

PAPER_ORDER, PAPER_EPOCH, PAPER_SWITCHES = 12, 16, 15
"""Those of the paper's experiment."""

PAPER_MAX_EXPERTS = 256
"""The room for a series of unknown length."""

PAPER_EXPERT_LIMIT = 4096
"""The most experts that a length may call for, unless `max_experts` asks for more."""

_LEARNED_UNDER = ("preset", "order", "epoch", "max_experts", "alpha", "eta", "loss_scale")


class ModelConfig(msgspec.Struct, frozen=True, kw_only=True):
    """Every setting of a model, resolved. Snapshots store it, so a new field needs a default."""

    preset: Preset
    order: int
    epoch: int
    max_experts: int
    """The most grown experts alive at once. Standing experts come on top."""
    alpha: float
    eta: float
    loss_scale: float
    horizon: int
    coverage: float
    sensitivity: float
    direction: Direction = "both"
    min_deviation: float = 0.0
    min_relative_deviation: float = 0.0
    """As a part of the usual value."""
    min_duration: float = 0.0
    """Seconds."""
    accept_after: float | None = None
    """Seconds. The default depends on the series' step."""
    timezone: str = "UTC"
    holidays: str | None = None
    lead_times: tuple[float, ...] = ()
    """Seconds."""
    limit: float | None = None
    own_experts: tuple[str, ...] = ()

    @property
    def max_steps(self) -> int | None:
        """How many observations a series can take, where no expert ever retires."""
        return self.max_experts * self.epoch - 1 if self.preset == "paper" else None

    @property
    def looks_further(self) -> bool:
        """Whether it forecasts more than the next value."""
        return self.horizon > 1 or bool(self.lead_times) or self.limit is not None

    def check_room(self, step: int) -> None:
        """Refuse a step past `max_steps`."""
        if self.max_steps is not None and step > self.max_steps:
            raise GrowcastError(
                f"the paper preset retires no expert, and max_experts {self.max_experts} at epoch "
                f"{self.epoch} holds {self.max_steps:,} observations of a series: start again with "
                "a larger length, max_experts or epoch, or use the default preset"
            )

    def with_output_of(self, other: "ModelConfig") -> "ModelConfig":
        """Take from `other` the settings that learned state does not depend on."""
        learned_under = {name: getattr(self, name) for name in _LEARNED_UNDER}
        return msgspec.structs.replace(other, **learned_under)


def configure(
    *,
    preset: Preset = "default",
    order: int | None = None,
    epoch: int | None = None,
    max_experts: int | None = None,
    switches: int | None = None,
    length: int | None = None,
    alpha: float | None = None,
    eta: float | None = None,
    loss_scale: float | None = None,
    horizon: int = 1,
    coverage: float = 0.95,
    sensitivity: float = 1.0,
    direction: Direction = "both",
    min_deviation: float | str = 0,
    min_duration: Duration = 0,
    accept_after: Duration | None = None,
    timezone: str | ZoneInfo = "UTC",
    holidays: str | None = None,
    lead_times: Duration | Iterable[Duration] | None = None,
    limit: float | None = None,
    own_experts: str | Iterable[str] | None = None,
) -> ModelConfig:
    """Resolve a preset and the user's overrides. `length` is the paper's n."""
    if preset not in get_args(Preset):
        raise GrowcastError(f"preset must be default or paper, not {preset!r}")
    paper = preset == "paper"
    if order is None:
        order = PAPER_ORDER if paper else DEFAULT_ORDER
    if epoch is None:
        epoch = PAPER_EPOCH if paper else DEFAULT_EPOCH
    order, epoch = check_count("order", order, 0, MAX_ORDER), check_count("epoch", epoch, 1)
    if length is not None:
        length = check_count("length", length, 1)
    if switches is not None:
        check_count("switches", switches, 0)
    if max_experts is None:
        max_experts = _paper_experts(length, epoch) if paper else DEFAULT_MAX_EXPERTS
    max_experts = check_count("max_experts", max_experts, 2 if paper and epoch == 1 else 1)

    if (paper or switches is not None) and (alpha is None or eta is None):
        if length is None:
            raise GrowcastError(
                "tuning by switches needs the series' length: set length, or alpha and eta"
            )
        experts = 1 + length // epoch if paper else max_experts
        usual = tune(length, PAPER_SWITCHES if switches is None else switches, experts)
    else:
        usual = DEFAULT_ALPHA, DEFAULT_ETA
    alpha, eta = check_rates(usual[0] if alpha is None else alpha, usual[1] if eta is None else eta)

    if not 0 < check_finite("coverage", coverage) < 1:
        raise GrowcastError(f"coverage must be above 0 and below 1, such as 0.95, not {coverage}")
    if direction not in get_args(Direction):
        raise GrowcastError(f"direction must be both, high or low, not {direction!r}")
    if not 0 <= (min_duration := to_seconds(min_duration)) < math.inf:
        raise GrowcastError(f"min_duration must be 0 or more, not {min_duration:g} seconds")
    if accept_after is not None:
        accept_after = check_positive("accept_after", to_seconds(accept_after))
    find_zone(timezone)
    if not isinstance(holidays, str | None):
        raise GrowcastError(f"holidays must be a code such as DE or US-CA, not {holidays!r}")
    if holidays:
        find_holidays(holidays)
    leads = read_lead_times(lead_times)
    if paper and (leads or limit is not None):
        raise GrowcastError("lead_times and limit need the default preset, not paper")
    own = read_own_experts(own_experts)
    if own and (paper or not alpha):
        raise GrowcastError("own_experts needs the default preset, and alpha above 0")
    absolute, relative = read_deviation(min_deviation)
    return ModelConfig(
        preset=preset,
        order=order,
        epoch=epoch,
        max_experts=max_experts,
        alpha=alpha,
        eta=eta,
        loss_scale=check_positive("loss_scale", 1.0 if loss_scale is None else loss_scale),
        horizon=check_count("horizon", horizon, 1, MAX_HORIZON),
        coverage=float(coverage),
        sensitivity=check_positive("sensitivity", sensitivity),
        direction=direction,
        min_deviation=absolute,
        min_relative_deviation=relative,
        min_duration=min_duration,
        accept_after=accept_after,
        timezone=zone_name(timezone),
        holidays=str(holidays) if holidays else None,
        lead_times=leads,
        limit=None if limit is None else check_finite("limit", limit),
        own_experts=own,
    )


def read_lead_times(given: Duration | Iterable[Duration] | None) -> tuple[float, ...]:
    """In seconds, and in the order given.

    >>> read_lead_times("1h, 90"), read_lead_times(["1d", 0.5])
    ((3600.0, 90.0), (86400.0, 0.5))
    """
    leads = [round(to_seconds(each), 3) for each in as_list(given)]
    if len(leads) > MAX_LEADS:
        raise GrowcastError(f"lead_times takes at most {MAX_LEADS} leads, not {len(leads)}")
    for lead in leads:
        if not 0 < lead <= _LONGEST_LEAD:
            raise GrowcastError(f"lead_times must be from 1ms to 3660d, not {duration_text(lead)}")
        if leads.count(lead) > 1:
            raise GrowcastError(f"lead_times has {duration_text(lead)} twice")
    return tuple(leads)


def read_deviation(given: float | str) -> tuple[float, float]:
    """`min_deviation` in the series' units, and as a part of the usual value. One of them is 0.

    >>> read_deviation("2.5"), read_deviation("5%")
    ((2.5, 0.0), (0.0, 0.05))
    """
    text = str(given).strip()
    try:
        size = float(text.removesuffix("%"))
    except ValueError:
        size = math.nan
    if not 0 <= size < math.inf:
        raise GrowcastError(
            f"min_deviation must be a number from 0 up, or a percentage such as 5%, not {given!r}"
        )
    return (0.0, size / 100) if text.endswith("%") else (size, 0.0)


def _paper_experts(length: int | None, epoch: int) -> int:
    """Room for q_n experts, as none retires."""
    if length is None:
        return PAPER_MAX_EXPERTS
    needed = 1 + length // epoch
    if needed > PAPER_EXPERT_LIMIT:
        raise GrowcastError(
            f"the paper preset retires no expert, so {length:,} observations at epoch {epoch} need "
            f"{needed:,} experts, over the limit of {PAPER_EXPERT_LIMIT:,}: set epoch to at least "
            f"{1 + length // PAPER_EXPERT_LIMIT}, set max_experts to {needed}, "
            "or use the default preset"
        )
    return needed
