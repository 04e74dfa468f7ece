"""What a dashboard has around its panels: variables, links and annotations."""

from grafana_foundation_sdk.builders import dashboard
from grafana_foundation_sdk.models import dashboard as model

from deploy.grafana.source.panels import DATASOURCE


def text_of(variable):
    """A variable's value as a PromQL string.

    Grafana leaves `"` unescaped unless a feature toggle is on, and none of its formats escapes both
    that and `\\`. Between backticks nothing needs escaping, and only a backtick cannot stand.
    """
    return f"`${{{variable}:raw}}`"


JOB = f"job={text_of('job')}"
SERIES = f"{JOB}, series={text_of('series')}"


def board(name, description, variables, panels, tag="growcast"):
    """The panels fill the page in their order."""
    built = (
        dashboard.Dashboard(f"growcast {name}")
        .uid(f"growcast-{name}")
        .description(description)
        .tags([tag])
        .timezone("")  # The viewer's own choice.
        .tooltip(model.DashboardCursorSync.CROSSHAIR)
        .with_variable(
            dashboard.DatasourceVariable("datasource").label("Data source").type("prometheus")
        )
    )
    for each in variables:
        built.with_variable(each)
    for panel in panels:
        built.with_panel(panel)
    return built


def variable(name, label, query):
    return (
        dashboard.QueryVariable(name)
        .label(label)
        .datasource(DATASOURCE)
        .query(query)
        .refresh(model.VariableRefresh.ON_TIME_RANGE_CHANGED)
        .sort(model.VariableSort.ALPHABETICAL_ASC)
    )


def job_variable():
    return variable("job", "Group", "label_values(growcast_series, job)")


def option(text, value=None):
    return model.VariableOption(text=text, value=value or text)


def link(title):
    return dashboard.DashboardLink(title).icon("dashboard").include_vars(True)


def links_to_others():
    return link("growcast").type(model.DashboardLinkType.DASHBOARDS).tags(["growcast"])


def annotation(name, color, expr, title):
    """A region for each stretch of time in which a result is above 0."""
    query = dashboard.AnnotationQuery().name(name).datasource(DATASOURCE)
    return query.icon_color(color).expr(expr).title_format(title)
