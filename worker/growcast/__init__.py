"""Forecasts and anomaly flags for live metrics, by growing-ensemble fixed share.

The names in `__all__` are the public API. Each is imported on first use, so that the command
starts without waiting for numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from growcast.errors import GrowcastError

if TYPE_CHECKING:
    from growcast.formats.forecast import Incident
    from growcast.library.backtest import backtest
    from growcast.library.combination import Combination
    from growcast.library.combiner import Combiner, Round
    from growcast.library.ensemble import Ensemble, Expert
    from growcast.library.forecaster import Forecaster
    from growcast.library.regret import Regret, tracking_regret
    from growcast.library.results import LeadPoint, Outcome, Point
    from growcast.library.statsmodels_experts import ArimaExpert, AutoRegExpert, EtsExpert
    from growcast.model.tuning import tune

    __version__: str

__all__ = [
    "ArimaExpert",
    "AutoRegExpert",
    "Combination",
    "Combiner",
    "Ensemble",
    "EtsExpert",
    "Expert",
    "Forecaster",
    "GrowcastError",
    "Incident",
    "LeadPoint",
    "Outcome",
    "Point",
    "Regret",
    "Round",
    "__version__",
    "backtest",
    "tracking_regret",
    "tune",
]

_MODULES = {
    "formats.forecast": ("Incident",),
    "library.backtest": ("backtest",),
    "library.combination": ("Combination",),
    "library.combiner": ("Combiner", "Round"),
    "library.ensemble": ("Ensemble", "Expert"),
    "library.forecaster": ("Forecaster",),
    "library.regret": ("Regret", "tracking_regret"),
    "library.results": ("LeadPoint", "Outcome", "Point"),
    "library.statsmodels_experts": ("ArimaExpert", "AutoRegExpert", "EtsExpert"),
    "model.tuning": ("tune",),
}


def __getattr__(name: str) -> object:
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
