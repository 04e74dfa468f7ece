"""The summary that `backtest` prints."""

import numpy as np
from rich.console import Console

from growcast.cli.incident_table import IncidentTable, print_label_scores
from growcast.cli.lead_table import print_leads, print_limits
from growcast.cli.page_table import print_pages
from growcast.cli.terminal import describe_passed_over, number, table
from growcast.library.custom_bank import CustomBank
from growcast.model.config import PAPER_SWITCHES
from growcast.model.results import Summary as Totals
from growcast.pipeline.batch import Forecasts
from growcast.pipeline.scores.labels import LabelScores
from growcast.pipeline.scores.leads import LeadScore
from growcast.pipeline.scores.pages import Paged
from growcast.pipeline.scores.series import Scores
from growcast.pipeline.series import Series
from growcast.pipeline.table import TableRun

_SHOWN = 60


class BacktestSummary:
    def __init__(self, switches: int | None, labels: LabelScores | None) -> None:
        self._incidents, self._labels = IncidentTable(), labels
        self.observations = self._anomalies = 0
        self._switches = PAPER_SWITCHES if switches is None else switches
        self._scores = Scores(self._switches, _SHOWN)

    def add(self, forecasts: Forecasts) -> None:
        self.observations += len(forecasts.experts)
        self._anomalies += int(forecasts.results.anomaly.sum())
        self._scores.add(forecasts)
        self._incidents.add(forecasts)
        if self._labels:
            self._labels.add(forecasts)

    def lead_scores(self) -> dict[str, list[LeadScore]]:
        return {name: score.leads.scores() for name, score in self._scores.by_series.items()}

    def print(self, run: TableRun, paged: Paged, console: Console) -> None:
        held = [series for series in run.partition.series.values() if series.cursor.steps]
        totals = {series.name: _totals(series) for series in held}
        console.print(
            f"{self.observations} observations of {len(held)} series, {self._anomalies} anomalies, "
            f"{self._incidents.count} incidents"
        )
        if held:
            print_pages(paged, console)
            self._print_tables(totals, console)
            print_leads(self._scores.by_series, console)
            print_limits(held, console)
        if (hidden := len(held) - len(self._scores.by_series)) > 0:
            console.print(f"{hidden} more series are not shown; --report scores them all.\n")
        self._incidents.print(console)
        if self._labels:
            print_label_scores(self._labels, console)
        if clipped := sum(each.clipped_total[0] for each in totals.values()):
            console.print(
                f"A loss was clipped in {clipped:.0f} rounds, which voids the regret guarantee: "
                "raise --loss-scale."
            )
        banks = {series.bank for series in held}
        if failures := sum(bank.failures for bank in banks if isinstance(bank, CustomBank)):
            console.print(f"Experts raised {failures} exceptions, and sat those rounds out.")
        for line in describe_passed_over(run.passed_over):
            console.print(line)

    def _print_tables(self, totals: dict[str, Totals], console: Console) -> None:
        accuracy, regret = [], []
        for name, score in self._scores.by_series.items():
            if (total := totals.get(name)) is None:
                continue  # It has been evicted.
            with np.errstate(all="ignore"):
                mae = total.error_total[0] / score.forecasts
                ratio = total.error_total[0] / total.last_value_error_total[0]
            steps, anomalies = number(total.step[0], ".0f"), number(total.anomalies_total[0], ".0f")
            errors = number(mae, ".4g"), number(score.rmse, ".4g"), number(ratio, ".3f")
            accuracy.append((name, steps, *errors, number(score.coverage, ".1%"), anomalies))
            online = total.regret[0], total.regret_bound[0]
            exact = score.tracking.regret, score.tracking.bound
            regret.append((name, *(number(value, ".6g") for value in (*online, *exact))))
        headers = "series", "steps", "MAE", "RMSE", "MAE / last value's", "coverage", "anomalies"
        console.print("", table(headers, accuracy), "")
        exact_header = f"tracking regret, {self._switches} switches"
        console.print(
            table(("series", "regret", "its bound", exact_header, "its bound"), regret), ""
        )


def _totals(series: Series) -> Totals:
    return series.bank.summary(np.array([series.slot]))
