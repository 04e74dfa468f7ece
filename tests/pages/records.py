"""Forecast records and events made to order."""

from growcast.formats.forecast import SCHEMA, ForecastPoint, ForecastRecord
from growcast.formats.incident import IncidentEvent
from growcast.formats.problem import ProblemEvent, ProblemIncident

START = 1_700_000_000_000
MINUTE = 60_000


def record(series="cpu", step=1, value=1.0, **changes):
    time = changes.get("timestamp", START + step * MINUTE)
    fields = {
        "timestamp": time,
        "expected": None if step == 1 else value + 0.5,
        "lower": None if step == 1 else value - 1,
        "upper": None if step == 1 else value + 2,
        "anomaly_score": 0.1,
        "anomaly": False,
        "forecast": [ForecastPoint(time + MINUTE, value, value - 1, value + 1)],
        "experts": ["last", "ar@0", f"ar@{64 + step // 64 * 64}"],
        "weights": [0.5, 0.3, 0.2],
        "loss": 0.1,
        "regret": 1.0,
        "regret_bound": 2.0,
    }
    return ForecastRecord(SCHEMA, series, value=value, step=step, **fields | changes)


def event(series, kind, since, until=None, **more):
    """`since` and `until` are steps."""
    return IncidentEvent(
        series=series,
        labels={},
        state="resolved" if until else "open",
        kind=kind,
        since=START + since * MINUTE,
        timestamp=START + (until or since) * MINUTE,
        reason="recovered" if until else None,
        **more,
    )


def problem(id, since=1, until=None, severity="critical", series=("cpu",), hosts=("web",), **more):
    """`since` and `until` are steps."""
    start = START + since * MINUTE
    figures = {"kind": "high", "value": 0.0, "worst": 12.0, "usual": 1e-9, "score": 3.0}
    fields = {
        "state": "resolved" if until else "open",
        "timestamp": START + (until or since) * MINUTE,
        "labels": {"team": "shop"},
        "entities": [{"host": host} for host in hosts],
        "incident_count": len(series),
        "incidents": [ProblemIncident(series=name, since=start, **figures) for name in series],
        "summary": "Trouble.",
    }
    return ProblemEvent(id=id, severity=severity, since=start, **fields | more)
