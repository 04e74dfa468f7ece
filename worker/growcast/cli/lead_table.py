"""The part of `backtest`'s summary that looks beyond the next step."""

import math
from collections.abc import Mapping, Sequence

from rich.console import Console

from growcast.cli.terminal import moment, number, table
from growcast.pipeline.scores.series import Score
from growcast.pipeline.series import Series

_MOST_ROWS = 300
_HEADERS = "series", "ahead", "MAE", "/ last value's", "/ yesterday's", "/ last week's", "coverage"


def print_leads(scores: Mapping[str, Score], console: Console) -> None:
    """With many series and a long horizon, only the steps 1, 2, 4 and so on, and the last."""
    leads = {name: score.leads.scores() for name, score in scores.items()}
    crowded = sum(map(len, leads.values())) > _MOST_ROWS
    rows = []
    for name, own in leads.items():
        for lead in own:
            step = lead.name.partition("step ")[2]
            if not (crowded and step and int(step).bit_count() > 1 and lead is not own[-1]):
                ratios = lead.over_last, lead.over_yesterday, lead.over_last_week
                errors = number(lead.mae, ".4g"), *(number(ratio, ".3f") for ratio in ratios)
                rows.append((name, lead.name, *errors, number(lead.coverage, ".1%")))
    if rows:
        console.print(table(_HEADERS, rows), "")


def print_limits(held: Sequence[Series], console: Console) -> None:
    """The series that reach their limit, the soonest first."""
    limited, reaching = 0, []
    for series in held:
        limit, summary = series.bank.config.limit, series.bank.lead_summary(series.slot)
        if limit is not None and summary:
            limited += 1
            if not math.isnan(summary.reaches_limit):
                reaching.append((round(summary.reaches_limit), series.name, limit))
    if limited:
        console.print(f"{len(reaching)} of {limited} series are forecast to reach their limit.\n")
    rows = [(name, number(limit), moment(time)) for time, name, limit in sorted(reaching)]
    if rows:
        console.print(table(("series", "limit", "reached at"), rows[:_MOST_ROWS]), "")
