"""The level that keeps a team near `pages_per_week`.

It is the one that would have given so many pages in the last two weeks. That is a threshold and no
quota, so a great problem always pages.
"""

import math

from growcast.model.default.time.calendar import DAY, WEEK
from growcast.pipeline.problems.level import WINDOW
from growcast.pipeline.problems.state import History, digest

_MEMORY = 2 * WEEK
_LEAST_SPAN = WEEK // 2
"""A team that is new may have half a week's pages at once."""
_MOST_TEAMS, _MOST_A_DAY, _MOST_PEAKS = 1000, 50, 6000
"""The peaks of all teams take some 100 KB of the stored state."""


def history_of(histories: dict[str, History], team: str, time: int) -> History:
    """It begins with the team's first note."""
    key = digest(team)
    history = histories[key] = histories.pop(key, History(time))
    history.start = min(history.start, time)
    if len(histories) > _MOST_TEAMS:
        del histories[next(iter(histories))]
    return history


def clears(history: History, pages_per_week: float, since: int, level: float) -> bool:
    """Whether a problem of this level is a page."""
    if level < 1 or not pages_per_week:
        return level >= 1
    span = min(max(since - history.start, _LEAST_SPAN), _MEMORY)
    earlier = (peak for at, peak in history.peaks if since - _MEMORY < at < since - WINDOW)
    return sum(peak >= level for peak in earlier) < pages_per_week * span / WEEK


def note_peak(
    histories: dict[str, History], history: History, pages_per_week: float, since: int, level: float
) -> None:
    """Problems that begin together would be one page, so they have one peak."""
    if level < 1 or not pages_per_week:
        return
    peaks = history.peaks
    for index, (at, peak) in enumerate(peaks):
        if abs(at - since) <= WINDOW:
            peaks[index] = at, max(peak, level)
            return
    peaks.append((since, level))
    today = [peak for peak in peaks if peak[0] // DAY == since // DAY]
    if len(today) > min(math.ceil(pages_per_week * _MEMORY / WEEK), _MOST_A_DAY):
        peaks.remove(min(today, key=lambda peak: peak[1]))
        return
    # Two go for one that comes, so that a series with a wrong clock cannot make all look old.
    for old in sorted(peak for peak in peaks if peak[0] <= since - _MEMORY)[:2]:
        peaks.remove(old)
    if sum(len(each.peaks) for each in histories.values()) > _MOST_PEAKS:
        longest = max((each.peaks for each in histories.values()), key=len)
        longest.remove(min(longest, key=lambda peak: (since - peak[0] < _MEMORY, peak[1])))
