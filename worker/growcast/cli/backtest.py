"""`growcast backtest`."""

import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from growcast.cli.flags import FileArgument, with_settings
from growcast.cli.source import check_mostly_used, open_rows, title_of
from growcast.errors import GrowcastError
from growcast.formats.files.options import FileOptions
from growcast.pipeline.problems.paging import ProblemOptions
from growcast.pipeline.rules import ModelOptions, Rules
from growcast.settings.prometheus import PrometheusSource
from growcast.settings.schema import Input, Settings

if TYPE_CHECKING:
    from growcast.formats.files.reader import RowSource
    from growcast.formats.problem import Note
    from growcast.pipeline.scores.labels import LabelScores
    from growcast.pipeline.table import TableRun

_OUTPUT_HELP = (
    "Write the forecast records here: .csv, .tsv, .json, or else JSON Lines; "
    ".gz compresses, and - is standard output."
)
_PROBLEMS_HELP = "Write the problem events here, as JSON Lines."
_EXPERT_HELP = "Grow these experts instead: autoreg, arima, ets, or your own as module:callable."


@with_settings(Input, PrometheusSource, ModelOptions, ProblemOptions)
def backtest(
    settings: Settings,
    file_options: FileOptions,
    file: FileArgument = None,
    output: Annotated[str | None, typer.Option(metavar="FILE", help=_OUTPUT_HELP)] = None,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write an HTML report here.")
    ] = None,
    problems: Annotated[Path | None, typer.Option(metavar="FILE", help=_PROBLEMS_HELP)] = None,
    expert: Annotated[str | None, typer.Option(metavar="NAME", help=_EXPERT_HELP)] = None,
) -> None:
    """Forecast the history in a file or a Prometheus query.

    It runs the worker's own processing, with no Kafka, and prints a summary.
    """
    from growcast.cli.output import open_output, written_to
    from growcast.cli.summary import BacktestSummary
    from growcast.cli.terminal import console, with_progress
    from growcast.formats.incident import evidence_word
    from growcast.pages.report import Report
    from growcast.pipeline.problems.backtest import events_of
    from growcast.pipeline.problems.notes import notes_of
    from growcast.pipeline.scores.pages import pages_in

    records = None if output in (None, "-") else Path(output)
    _check_targets(file, {"output": records, "report": report, "problems": problems})
    notes: list[Note] = []
    page = Report(Path(file).name if file else title_of(settings))
    with open_rows(file, file_options, settings) as table:
        run = _prepare(table, settings, expert)
        labels = _label_scores(table.labelled_lines(), settings, expert)
        summary = BacktestSummary(settings.switches, labels)
        rows = with_progress(table, "Forecasting")
        with open_output(output, [settings, *settings.rules]) as write:
            for forecasts in run.process(labels.watch(rows) if labels else rows):
                summary.add(forecasts)
                notes += (note for _, note in notes_of(forecasts))
                for row, record in enumerate(forecasts.records() if write or report else ()):
                    if write:
                        write(record)
                    if report:
                        page.add(record, evidence_word(forecasts.results.evidence[row]))
    events = events_of(notes, settings)
    truth = labels.truth() if labels else None
    paged = pages_in(written_to(problems, events) if problems else events, truth)
    summary.print(run, paged, console(sys.stderr if output == "-" else sys.stdout))
    if report and summary.observations:
        page.write(report, labels, summary.lead_scores(), paged)
    check_mostly_used(table.name, summary.observations, run.passed_over)


def _check_targets(file: str | None, targets: dict[str, Path | None]) -> None:
    """At the start, since the report and the problems are written only after all the work."""
    flags: dict[Path, str] = {}
    for flag, target in targets.items():
        if target is None:
            continue
        if file and target.resolve() == Path(file).resolve():
            raise GrowcastError(f"{target} is the input file: write to another")
        if (other := flags.setdefault(target.resolve(), flag)) != flag:
            raise GrowcastError(
                f"--{other} and --{flag} both name {target}: give each its own file"
            )
        if flag != "output" and (target.is_dir() or not target.parent.is_dir()):
            cause = "it is a folder" if target.is_dir() else "its folder does not exist"
            raise GrowcastError(f"cannot write the {flag} to {target}: {cause}")


def _label_scores(
    lines: set[int] | None, settings: Settings, expert: str | None
) -> "LabelScores | None":
    from growcast.pipeline.scores.labels import SENSITIVITIES, LabelScores

    if lines is None:
        return None
    # Other experts are too slow to be run several times over.
    return LabelScores(lines, settings.sensitivity, () if expert else SENSITIVITIES)


def _prepare(table: "RowSource", settings: Settings, expert: str | None) -> "TableRun":
    from growcast.cli.terminal import with_progress
    from growcast.model.bank import Bank
    from growcast.model.config import ModelConfig
    from growcast.model.presets import open_bank
    from growcast.pipeline.joins.joiner import make_joiner
    from growcast.pipeline.learner import Learner
    from growcast.pipeline.orders.windows import windows_of
    from growcast.pipeline.registry import Registry
    from growcast.pipeline.rule_advice import AdvisedRules
    from growcast.pipeline.table import TableRun, count_lengths

    def make_bank(config: ModelConfig) -> Bank:
        if expert is None:
            return open_bank(config)
        from growcast.library.custom_bank import CustomBank, find_expert

        return CustomBank(config, find_expert(expert, config))

    rules, now = Rules(settings, settings.rules), round(time.time() * 1000)
    lengths = {}
    if rules.needs_length:
        rows = with_progress(table, "Counting")
        lengths = count_lengths(
            rows, rules, settings.max_series, settings.max_future, now, settings.counters
        )
    advised = AdvisedRules(rules, has_topics=False)
    registry = Registry(
        lambda name: advised.plan(name, lengths.get(name) or 1),
        settings.max_series,
        0,
        make_bank,
        settings.reclaim_after,
    )
    learner = Learner(registry, settings.max_future, settings.counters)
    run = TableRun(learner, now, make_joiner(rules, learner))
    run.partition.windows = windows_of(frozenset(each.window for each in settings.maintenance))
    return run
