"""A series that an earlier release stored, under today's names and types."""

from growcast.model import least_squares, version_1
from growcast.model.default.forecast.regressions import EXTRA_FEATURES, RIDGE, WEIGHT_UNIT
from growcast.model.default.inherit import with_detector
from growcast.model.default.row import Options
from growcast.model.layout import Fields
from growcast.model.packing import cells_of
from growcast.model.short_floats import shorten

_STANDING, _EXTRA_FEATURES = 5, 7
_SEASON = ("level", "last", "climb", "error", "size")
_HISTORY = ("median", "mean", "scale", "low", "high", "outlier", "holding", "signed")
_MEMBERS = ("weights", "forecasts", "regrets", "switches", "births", "lanes")
_RENAMED = {
    "trainee": "candidate",
    "edges.unheeded": "edges.plain_forecast",
    "leads.past.growth.reach": "leads.past.growth.max_lead",
}
_PROFILES = (
    *("interval.hours", "seasons.day_profile", "seasons.week_profile"),
    *("leads.past.scatter_by_hour", "leads.past.by_minute"),
)
"""Earlier releases held these in float64."""


def migrate(stored: Fields, options: Options) -> Fields:
    fields = _from_version_1(stored, options) if version_1.ROW in stored else stored
    fields = with_detector(fields)
    fields = {_RENAMED.get(name, name): cells for name, cells in fields.items()}
    if "fits" in fields and fields["fits"].dtype.kind == "f":
        features = options.order + EXTRA_FEATURES
        fields["fits"] = shorten(least_squares.scale_weights(fields["fits"], features, WEIGHT_UNIT))
    for name in _PROFILES:
        if name in fields and fields[name].dtype.kind == "f":
            fields[name] = cells_of(fields[name])
    return fields


def _from_version_1(stored: Fields, options: Options) -> Fields:
    """It keeps its step, totals, weights, regressions and profiles."""
    fields = version_1.name_fields(stored, _shapes(options))
    features, more = options.order + _EXTRA_FEATURES, EXTRA_FEATURES - _EXTRA_FEATURES
    fields["fits"] = least_squares.widen(fields["fits"], features, more, RIDGE)
    fields["seasons.year.start"] = fields["clock.age"]
    fields["seasons.year.level"] = fields["history.mean"]
    return fields


def _shapes(options: Options) -> dict[str, tuple[int, ...]]:
    """The row of version 1, in order. This never changes."""
    fits = least_squares.fits_size(options.order + _EXTRA_FEATURES, options.max_experts + 1)
    return {
        **version_1.SUMMARY,
        **dict.fromkeys(("forecast_lower", "forecast_upper", "trainee"), ()),
        **{f"clock.{name}": () for name in ("start", "time", "step", "gap", "age")},
        "clock.spacings": (15,),
        "clock.count": (),
        "usual_spread": (),
        "history.window": (15,),
        **{f"history.{name}": () for name in _HISTORY},
        **{f"interval.{name}": () for name in ("slow", "fast", "below", "above")},
        "interval.hours": (48,),
        "detector.incident": (2,),
        "signals": (9,),
        "limits.limit": (7,),
        **{f"limits.{name}": (7,) for name in ("peak", "total", "usual", "record")},
        "limits.rest": (3,),
        **{f"habits.{name}": () for name in ("slot", "error", "score")},
        "habits.errors": (98,),
        "habits.scores": (338,),
        **{f"seasons.{cycle}.{name}": () for cycle in ("day", "week") for name in _SEASON},
        "seasons.day_profile": (288,),
        "seasons.week_profile": (336,),
        **{f"members.{name}": (_STANDING + options.max_experts,) for name in _MEMBERS},
        "lags": (options.order,),
        "fits": (fits,),
    }
