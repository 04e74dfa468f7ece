"""The pages that a backtest would have sent, with which its summary begins."""

from rich.console import Console

from growcast.cli.terminal import lapse, moment, number
from growcast.monitoring.logs import printable
from growcast.pipeline.scores.pages import Paged

_SHOWN = 10


def print_pages(paged: Paged, console: Console) -> None:
    pages, warnings, score = paged.pages, _counted(paged.warnings, "warning"), paged.score
    console.print(f"growcast would have sent {_counted(len(pages), 'page')}, beside {warnings}.")
    for page in pages[-_SHOWN:]:
        over = page.last.state == "resolved"
        end = (
            f"resolved after {lapse(page.last.timestamp - page.sent.timestamp)}" if over else "open"
        )
        verdict = {None: "", True: ", true", False: ", false"}[page.true]
        console.print(f"  {moment(page.sent.timestamp)}, {end}{verdict}")
        console.print(f"    {printable(page.sent.summary)}")
    if len(pages) > _SHOWN:
        console.print(f"These are the last {_SHOWN}; --problems writes them all.")
    if score:
        console.print(
            f"Against your labels, after the first 24 hours: {score.found} of "
            f"{_counted(score.events, 'event')} paged, with "
            f"{_counted(score.false_pages, 'false page')} "
            f"({number(score.false_pages_a_week, '.1f')} a week). F1 is {number(score.f1, '.2f')}."
        )


def _counted(count: int, word: str) -> str:
    return f"{count} {word}{'s' * (count != 1)}"
