"""The worker's model, for one series."""

import math
from collections.abc import Iterable, Mapping
from types import EllipsisType
from typing import Any, Self
from zoneinfo import ZoneInfo

import msgspec
import numpy as np

from growcast.durations import Duration
from growcast.errors import GrowcastError
from growcast.formats.forecast import Incident
from growcast.formats.snapshot import Snapshot, decode_snapshot, encode_snapshot
from growcast.formats.timestamps import TimestampUnit
from growcast.library.further import look_further
from growcast.library.regret import Regret
from growcast.library.results import (
    LeadPoint,
    Outcome,
    Point,
    lead_points_of,
    outcome_of,
    points_of,
)
from growcast.library.saved import Saved, decode_saved, encode_saved
from growcast.library.times import Time, check_unit, to_milliseconds, warn_of_seconds
from growcast.model.arrays import Floats
from growcast.model.checks import check_count, check_finite
from growcast.model.config import MAX_HORIZON, Direction, ModelConfig, Preset, configure
from growcast.model.incidents import KINDS
from growcast.model.own_forecasts import tabulate
from growcast.model.presets import open_bank
from growcast.model.zones import find_zone


class Forecaster:
    """Forecasts, intervals and anomaly flags for one series, by the model that the worker runs.

    The arguments are the worker's model settings; those left out follow the preset. The paper
    preset needs `length`, or both `alpha` and `eta`. `timestamp_unit` is that of the times that
    `learn` is given as numbers; those that come out are always epoch milliseconds.

    >>> forecaster = Forecaster(horizon=2)
    >>> for minute in range(1000):
    ...     outcome = forecaster.learn(50 + minute % 4, timestamp=minute * 60_000)
    >>> [(point.timestamp // 60_000, point.lower <= point.upper) for point in forecaster.forecast()]
    [(1000, True), (1001, True)]
    >>> round(forecaster.forecast()[0].value)
    50
    >>> forecaster.regret.value <= forecaster.regret.bound
    True
    >>> restored = Forecaster.from_bytes(forecaster.to_bytes())
    >>> restored.learn(500.0).anomaly
    True
    """

    def __init__(
        self,
        *,
        preset: Preset = "default",
        horizon: int = 1,
        coverage: float = 0.95,
        sensitivity: float = 1.0,
        order: int | None = None,
        epoch: int | None = None,
        max_experts: int | None = None,
        switches: int | None = None,
        length: int | None = None,
        alpha: float | None = None,
        eta: float | None = None,
        loss_scale: float | None = None,
        direction: Direction = "both",
        min_deviation: float | str = 0,
        min_duration: Duration = 0,
        accept_after: Duration | None = None,
        timezone: str | ZoneInfo = "UTC",
        holidays: str | None = None,
        lead_times: Duration | Iterable[Duration] | None = None,
        limit: float | None = None,
        own_experts: str | Iterable[str] | None = None,
        timestamp_unit: TimestampUnit | None = None,
    ) -> None:
        config = configure(
            preset=preset,
            horizon=horizon,
            coverage=coverage,
            sensitivity=sensitivity,
            order=order,
            epoch=epoch,
            max_experts=max_experts,
            switches=switches,
            length=length,
            alpha=alpha,
            eta=eta,
            loss_scale=loss_scale,
            direction=direction,
            min_deviation=min_deviation,
            min_duration=min_duration,
            accept_after=accept_after,
            timezone=timezone,
            holidays=holidays,
            lead_times=lead_times,
            limit=limit,
            own_experts=own_experts,
        )
        self._open(config, None, check_unit(timestamp_unit))

    def _open(self, config: ModelConfig, state: bytes | None, unit: TimestampUnit | None) -> None:
        self._bank, self._zone, self._unit = open_bank(config), find_zone(config.timezone), unit
        self._slot = self._bank.add() if state is None else self._bank.load(state)
        self._slots = np.array([self._slot])
        self._experts = tuple(self.weights)
        self._forecast: list[Point] = []
        self._ahead: list[LeadPoint] = []

    @property
    def weights(self) -> dict[str, float]:
        """The weights behind `forecast`, by expert. A grown one is `ar@<step of birth>`."""
        return self._bank.weights(self._slot)

    @property
    def regret(self) -> Regret:
        """Against the sequence of experts for which the bound is tightest."""
        summary = self._bank.summary(self._slots)
        return Regret(summary.regret.item(), summary.regret_bound.item())

    @property
    def clipped(self) -> int:
        """Rounds in which the paper preset cut a loss to 1, which voids the bound."""
        return int(self._bank.summary(self._slots).clipped_total.item())

    @property
    def incident(self) -> Incident | None:
        """The open incident, with its `since`, `kind` and `usual`."""
        kind, since, usual, _ = (column.item() for column in self._bank.incidents(self._slots))
        return Incident(int(since), KINDS[int(kind)], usual) if kind else None

    def forecast(self, n: int | None = None) -> list[Point]:
        """The next `n` steps, or `horizon`; none before the first value. Nothing is changed.

        Only the intervals within `horizon` are calibrated on their own misses.
        """
        points = self._forecast
        n = len(points) if n is None else check_count("n", n, 1, MAX_HORIZON)
        if n <= len(points) or not points:
            return points[:n]
        return points + look_further(self._bank, self._slot, points[0], n)[len(points) - 1 :]

    def ahead(self) -> list[LeadPoint]:
        """A forecast for each of the `lead_times`, in their order; none before the first value.

        >>> disk = Forecaster(lead_times="1h,1d", limit=100)
        >>> for hour in range(240):
        ...     outcome = disk.learn(20 + hour / 4, timestamp=hour * 3_600_000)
        >>> [(point.lead, round(point.value)) for point in disk.ahead()]
        [(3600.0, 80), (86400.0, 86)]
        >>> round(disk.reaches_limit / 3_600_000)
        320
        """
        return list(self._ahead)

    @property
    def reaches_limit(self) -> int | None:
        """When the series reaches its `limit`, in epoch milliseconds; None if not in sight."""
        summary = self._bank.lead_summary(self._slot)
        if summary is None or not self._forecast or math.isnan(summary.reaches_limit):
            return None
        return round(summary.reaches_limit)

    def learn(
        self,
        value: float,
        timestamp: Time | None = None,
        forecasts: Mapping[str, float | None] | None = None,
    ) -> Outcome:
        """Take in the series' next value. Values are learned in the order in which they are given.

        A timestamp is a datetime, a date, ISO 8601 text, or a number in `timestamp_unit`; one with
        no zone is in `timezone`. Without one the value is taken to come on time; a series with none
        at all has a step of one second, and so no daily or weekly season to speak of.

        `forecasts` has what `own_experts` forecast for the value after this one. As in the worker,
        other names are passed over.
        """
        value, own = check_finite("value", value), self._read_forecasts(forecasts)
        if timestamp is None:
            time = self._forecast[0].timestamp if self._forecast else 0
        else:
            time = to_milliseconds(timestamp, self._unit, self._zone)
        if not self._forecast:
            warn_of_seconds(timestamp, self._unit, depth=1)
        results, names = self._bank.update_with(
            self._slots, np.array([time]), np.array([value]), own
        )
        self._forecast = points_of(results)
        self._ahead = lead_points_of(results, self._bank.config.lead_times, time)
        scored, self._experts = self._experts, names[0]
        return outcome_of(results, scored)

    def _read_forecasts(self, forecasts: Mapping[str, float | None] | None) -> Floats:
        names = self._bank.config.own_experts
        if forecasts is None:
            return tabulate(names, 1, {})
        try:
            sent = {name: math.nan if f is None else float(f) for name, f in forecasts.items()}
        except (AttributeError, TypeError, ValueError, OverflowError) as error:
            raise GrowcastError(f"forecasts must be numbers by name: {error}") from None
        return tabulate(names, 1, {0: sent})

    def to_bytes(self) -> bytes:
        """The settings and all that was learned, versioned and checksummed. It holds no code."""
        snapshot = Snapshot(config=self._bank.config, model=self._bank.dump(self._slot))
        saved = Saved(encode_snapshot(snapshot), self._forecast, self._ahead, self._unit)
        return encode_saved(saved)

    @classmethod
    def from_bytes(
        cls,
        data: bytes,
        *,
        horizon: int | EllipsisType = ...,
        lead_times: Duration | Iterable[Duration] | EllipsisType | None = ...,
        limit: float | EllipsisType | None = ...,
        own_experts: str | Iterable[str] | EllipsisType | None = ...,
    ) -> Self:
        """A forecaster that goes on bit for bit as the one that wrote `data` would have.

        A setting that is given replaces the saved one from the next value on. Nothing is unlearned.
        """
        saved = decode_saved(data)
        snapshot = decode_snapshot(saved.snapshot)
        given: dict[str, Any] = {
            "horizon": horizon,
            "lead_times": lead_times,
            "limit": limit,
            "own_experts": own_experts,
        }
        given = {name: value for name, value in given.items() if value is not ...}
        config = snapshot.config
        checked = configure(preset=config.preset, alpha=config.alpha, eta=config.eta, **given)
        config = msgspec.structs.replace(config, **{name: getattr(checked, name) for name in given})
        forecaster = cls.__new__(cls)
        forecaster._open(config, snapshot.model, saved.timestamp_unit)
        forecaster._forecast, forecaster._ahead = saved.forecast, saved.ahead
        return forecaster

    def __reduce__(self) -> tuple[object, tuple[bytes]]:
        """Lets `copy` and `multiprocessing` pass a forecaster on."""
        return type(self).from_bytes, (self.to_bytes(),)
