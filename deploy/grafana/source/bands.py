"""Any metric with its band, by its own labels. It shows what `growcast export` has written."""

from grafana_foundation_sdk.builders.dashboard import CustomVariable, TextBoxVariable

from deploy.grafana.source.board import (
    annotation,
    board,
    links_to_others,
    option,
    text_of,
    variable,
)
from deploy.grafana.source.panels import TEAL, chart, dashed, table, with_band

# The filter comes last, as a selector may end in a comma.
_ALL = f"{{metric={text_of('metric')}, ${{filter:raw}}}}"
_ONE = f"{{${{label:raw}}={text_of('value')}, {_ALL[1:]}"


def bands():
    return (
        board("bands", __doc__, _variables(), [_strangest(), _band()])
        .refresh("1m")
        .time("now-6h", "now")
        .link(links_to_others().keep_time(True))
        .annotation(_problems())
    )


def _variables():
    matchers = TextBoxVariable("filter").label("Filter").default_value("")
    severity = CustomVariable("severity").label("Severity").values("critical,warning")
    label = variable("label", "A chart for each", "label_names(growcast_value)")
    return [
        variable("metric", "Metric", "label_values(growcast_value, metric)"),
        matchers.description('Any matchers, such as job="api", instance=~"web-.*"'),
        label.regex("/^(?!__name__$|metric$).+/").current(option("topic")),
        variable("value", "Of these", f"label_values(growcast_value{_ALL}, ${{label:raw}})")
        .multi(True)
        .include_all(True),
        severity.multi(True).include_all(True).current(option("All", "$__all")),
    ]


def _problems():
    seen = 'max_over_time(growcast_problem_seen_seconds{severity=~"$severity"}[$__interval])'
    expr = f"max by (problem, severity, where, series, kind) ({seen})"
    problems = annotation("Problems", "red", expr, "{{severity}}: {{where}}")
    return problems.text_format("{{series}}: {{kind}}")


def _highest_score(selector):
    """Over the time shown. It is 0 for a series whose score is not exported."""
    score, value = (f"{name}{selector}[$__range] @ end()" for name in ("anomaly_score", "value"))
    return f"max_over_time(growcast_{score}) or 0 * count_over_time(growcast_{value})"


def _strangest():
    return table(
        1,
        "The strangest series",
        "The 100 with the highest anomaly scores in the time shown. Under 1 is ordinary.",
        {"highest score": f"topk(100, {_highest_score(_ALL)})"},
        size=(24, 7),
        sort="highest score",
        descending=True,
    ).decimals(2)


def _band():
    """Grafana fills between two lines only by their names, so a chart has one series."""
    chosen = f"topk(1, {_highest_score(_ONE)})"
    lines = {"__auto": f"growcast_value{_ONE} and {chosen}"}
    for result in ("expected", "upper", "lower", "usual"):
        lines[result] = f"growcast_{result}{_ONE} and {chosen}"
    panel = chart(
        2,
        "$label: $value",
        "Of several series with this label, the strangest is shown, and the legend names it.",
        lines,
        least=None,
        size=(24, 9),
    )
    panel.repeat("value").repeat_direction("h").max_per_row(2)
    return with_band(panel, "expected", TEAL).override_by_name("usual", dashed("gray", 4))
