from growcast.formats.problem import ProblemEvent, ProblemIncident
from growcast.pipeline.problems.problems import OpenProblem


def problem(id="p", severity="critical", value=1.5, entity=None, team=None, current=True):
    entity = entity or {"service": "cart"}
    numbers = {"since": 60_000, "value": value, "worst": 1.7, "usual": 0.2, "score": 9.0}
    silence = numbers | dict.fromkeys(("value", "worst", "usual", "score"))
    event = ProblemEvent(
        id=id,
        state="open",
        severity=severity,
        since=60_000,
        timestamp=120_000,
        labels={},
        entities=[entity, {"service": "login"}],
        incident_count=3,
        incidents=[
            ProblemIncident(series="lag{path=/a b&c#d}", kind="high", **numbers),
            ProblemIncident(series="errors", kind="high", **numbers),
            ProblemIncident(series="cpu", kind="silent", **silence),
        ],
        summary=f"It is now {value}.",
    )
    return OpenProblem(event, team or {}, entity, current)
