"""How a series' values usually arrive: how far apart, how late, and whether live or as history.

It is learned from the times in the input alone, so a replay learns the same.
"""

from growcast.formats.snapshot import NEVER, Cursor
from growcast.pipeline.orders.windows import Cover

GAPS_TO_LEARN = 10
"""Until a series has had this many gaps, any gap is a usual one."""
SILENT_GAPS = 4
"""Silence is this many of the longest usual gap. Three missed scrapes in a row are none."""
LEAST_SILENCE = 30_000
"""A producer's restart or a broker's election can hold up even the quickest series this long."""
LIVE_REVIEWS = 2
"""A series is live once it has kept pace with Kafka's clock in this many reviews in a row."""

_FADING = 100
"""A long gap is forgotten after this many times its length, so a weekend outlasts its week."""
_RECURS_WITHIN = 12
"""An outage that comes again within this many times its length is a schedule, such as a night."""
_GAPS_A_REVIEW = 16
_LEAST_REVIEW = 1000


def note_arrival(
    cursor: Cursor, clock: int, waited: int, previous: int, cover: Cover | None = None
) -> None:
    """Learn from a value whose gap is the longest yet, or that comes after `review_at`.

    It came `waited` after the one at `previous`, by the partition's `clock`. A gap counts by both
    times, as history has long gaps and no waits, and a sender of batches the reverse.
    """
    if not cursor.gaps:
        cursor.reviewed_clock, cursor.reviewed_time = clock, cursor.last_time
    if previous == NEVER:
        return
    gap = max(cursor.last_time - previous, waited)
    recurs = _recurs(cursor, gap) and not (cover and was_away_for(cover, cursor, previous))
    usual = cursor.gaps < GAPS_TO_LEARN or gap <= silence_limit(cursor) or recurs
    if clock - cursor.reviewed_clock >= max(cursor.longest_gap // 2, _LEAST_REVIEW):
        _review(cursor, clock, fade=usual)
    if usual:
        cursor.longest_gap = max(cursor.longest_gap, gap)
    else:
        cursor.outage, cursor.outage_end = gap, cursor.last_time
    cursor.gaps = min(cursor.gaps + 1, GAPS_TO_LEARN)
    if cursor.gaps == GAPS_TO_LEARN:
        pause = cursor.longest_gap * _GAPS_A_REVIEW if is_live(cursor) else cursor.longest_gap // 2
        cursor.review_at = cursor.reviewed_clock + max(pause, _LEAST_REVIEW)


def silence_limit(cursor: Cursor) -> int:
    return max(SILENT_GAPS * cursor.longest_gap, LEAST_SILENCE)


def was_away_for(cover: Cover, cursor: Cursor, previous: int) -> bool:
    """Whether maintenance accounts for a silence between the last value and the one before."""
    limit = silence_limit(cursor)
    ends = previous + limit, cursor.last_time - limit
    return ends[0] < cursor.last_time and all(cover.holds(time, cursor.delay) for time in ends)


def is_live(cursor: Cursor) -> bool:
    return cursor.live_reviews >= LIVE_REVIEWS


def _recurs(cursor: Cursor, gap: int) -> bool:
    return _alike(gap, cursor.outage) and (
        cursor.last_time - cursor.outage_end <= _RECURS_WITHIN * gap
    )


def _review(cursor: Cursor, clock: int, fade: bool) -> None:
    advanced = cursor.last_time - cursor.reviewed_time
    if fade:
        cursor.longest_gap -= min(max(advanced, 0) // _FADING, cursor.longest_gap // 2)
    in_step = _alike(advanced, clock - cursor.reviewed_clock)
    cursor.live_reviews = min(cursor.live_reviews + 1, LIVE_REVIEWS) if in_step else 0
    if is_live(cursor):
        cursor.delay = clock - cursor.last_time
    cursor.reviewed_clock, cursor.reviewed_time = clock, cursor.last_time


def _alike(one: int, other: int) -> bool:
    return one <= 2 * other and other <= 2 * one
