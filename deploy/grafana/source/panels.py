"""The three kinds of panel, as all the dashboards style them.

A panel's number is in the links that people keep, so it never changes.
"""

from string import ascii_uppercase

from grafana_foundation_sdk.builders import common, dashboard, prometheus
from grafana_foundation_sdk.builders import stat as stats
from grafana_foundation_sdk.builders import table as tables
from grafana_foundation_sdk.builders import timeseries as charts
from grafana_foundation_sdk.models import common as shared
from grafana_foundation_sdk.models import dashboard as model
from grafana_foundation_sdk.models.prometheus import PromQueryFormat

DATASOURCE = shared.DataSourceRef(type_val="prometheus", uid="${datasource}")
TEAL, VIOLET = "#0d9488", "#8b6fe8"


def stat(number, title, description, expr, *, unit="short", from_one=None, width=3):
    """`from_one` is its colour from 1 upwards, if that is bad."""
    panel = _fill(stats.Panel(), number, title, description, [_query(expr, title).instant()])
    panel.span(width).height(4).unit(unit)
    panel.reduce_options(common.ReduceDataOptions().calcs(["lastNotNull"]))
    if from_one is None:
        fixed = dashboard.FieldColor().mode(model.FieldColorModeId.FIXED)
        return panel.color_scheme(fixed.fixed_color("text"))
    steps = [model.Threshold(color="green"), model.Threshold(value=1, color=from_one)]
    absolute = dashboard.ThresholdsConfig().mode(model.ThresholdsMode.ABSOLUTE)
    return panel.thresholds(absolute.steps(steps))


def chart(number, title, description, lines, *, unit="short", least=0, size=(8, 7)):
    """`lines` are queries, by their legends."""
    queries = [_query(expr, legend).range() for legend, expr in lines.items()]
    panel = _fill(charts.Panel(), number, title, description, queries)
    panel.span(size[0]).height(size[1]).unit(unit).show_points(shared.VisibilityMode.NEVER)
    legend = common.VizLegendOptions().show_legend(True).placement(shared.LegendPlacement.BOTTOM)
    panel.legend(legend.display_mode(shared.LegendDisplayMode.LIST))
    tooltip = common.VizTooltipOptions().mode(shared.TooltipDisplayMode.MULTI)
    panel.tooltip(tooltip.sort(shared.SortOrder.DESCENDING))
    return panel if least is None else panel.min(least)


def stacked(panel, opacity=30):
    return panel.stacking(common.StackingConfig().mode(shared.StackingMode.NORMAL)).fill_opacity(
        opacity
    )


def with_band(panel, middle, color):
    """Style the first query as the values, and the lines `upper`, `lower` and `middle`."""
    edge = {"lineWidth": 0, "hideFrom": {"legend": True, "tooltip": False, "viz": False}}
    return (
        panel.override_by_query("A", look("text"))
        .override_by_name(middle, look(color))
        .override_by_name("upper", look(color, fillBelowTo="lower", fillOpacity=20, **edge))
        .override_by_name("lower", look(color, **edge))
    )


def table(number, title, description, columns, *, size, sort, descending=False, order=()):
    """`columns` are queries, by their headings. Their labels are columns too."""
    queries = [
        _query(expr, heading).instant().format(PromQueryFormat.TABLE)
        for heading, expr in columns.items()
    ]
    panel = _fill(tables.Panel(), number, title, description, queries).span(size[0]).height(size[1])
    fields = ["Value"]
    if len(columns) > 1:
        fields = [f"Value #{letter}" for letter in ascii_uppercase]
        panel.with_transformation(model.DataTransformerConfig(id_val="merge", options={}))
    organize = {
        "excludeByName": {"Time": True},
        "indexByName": {name: index for index, name in enumerate(order)},
        "renameByName": dict(zip(fields, columns, strict=False)),
    }
    panel.with_transformation(model.DataTransformerConfig(id_val="organize", options=organize))
    return panel.sort_by([common.TableSortByFieldState().display_name(sort).desc(descending)])


def look(color=None, unit=None, links=None, **custom):
    """The properties of an override."""
    given = {
        "color": color and {"mode": "fixed", "fixedColor": color},
        "unit": unit,
        "links": links,
    }
    given |= {f"custom.{name}": value for name, value in custom.items()}
    return [model.DynamicConfigValue(*each) for each in given.items() if each[1] is not None]


def dashed(color, length):
    return look(color, lineStyle={"fill": "dash", "dash": [length, length]})


def _query(expr, legend):
    return prometheus.Dataquery().expr(expr).legend_format(legend)


def _fill(panel, number, title, description, queries):
    panel.id(number).title(title).description(description).datasource(DATASOURCE)
    named = zip(queries, ascii_uppercase, strict=False)
    return panel.targets([query.ref_id(letter) for query, letter in named])
