"""The level that keeps a team near `pages_per_week`.

It is the one that would have given so many pages in the last two weeks. That is a threshold and no
quota, so a great problem always pages.
"""

import math

from growcast.model.default.time.calendar import DAY, WEEK
from growcast.pipeline.problems.level import WINDOW
from growcast.pipeline.problems.state import History

MEMORY = 2 * WEEK
_LEAST_SPAN = WEEK // 2
"""A team that is new may have half a week's pages at once."""
_MOST_PEAKS = 100


def threshold(history: History, pages_per_week: float, time: int, before: int) -> float:
    """Only peaks from `before` that time count, so that a problem does not raise its own."""
    if not pages_per_week:
        return 1.0
    span = min(max(time - history.start, _LEAST_SPAN), MEMORY)
    allowed = math.ceil(pages_per_week * span / WEEK)
    levels = [level for at, level in history.peaks if time - MEMORY < at < before - WINDOW]
    return sorted(levels)[-allowed] if len(levels) >= allowed else 1.0


def note_peak(history: History, pages_per_week: float, since: int, level: float) -> None:
    """Problems that begin together would be one page, so they have one peak."""
    if level < 1 or not pages_per_week:
        return
    peaks = [peak for peak in history.peaks if peak[0] > since - MEMORY]
    near = [peak for peak in peaks if abs(peak[0] - since) <= WINDOW]
    peaks = [peak for peak in peaks if peak not in near]
    peaks.append((min([since, *(at for at, _ in near)]), max([level, *(it for _, it in near)])))
    today = [peak for peak in peaks if peak[0] // DAY == since // DAY]
    if len(today) > min(pages_per_week * MEMORY / WEEK + 1, _MOST_PEAKS):
        peaks.remove(min(today, key=lambda peak: peak[1]))
    history.peaks = peaks
