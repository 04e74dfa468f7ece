"""What still sends beside a series that has stopped, as far as one worker knows."""

from collections.abc import Collection, Iterable

from growcast.formats.labels import labels_of
from growcast.formats.problem import Labels, Peers
from growcast.formats.snapshot import Cursor
from growcast.pipeline.arrivals import silence_limit
from growcast.pipeline.problems.paging import metric_of
from growcast.pipeline.series import Partition, Series

_JITTER = 0.1


class Survivors:
    """Made only when series have stopped, so that an observation pays nothing for it."""

    def __init__(
        self,
        partitions: Iterable[Partition],
        stopped: Collection[Series],
        team_labels: Collection[str] = (),
    ) -> None:
        self._team_labels = team_labels
        self._latest: dict[frozenset[tuple[str, str]], dict[str, float]] = {}
        """The last time of each metric of each entity that might have a stopped series."""
        earliest = min(map(_clearly_after, stopped))
        later = [
            series
            for partition in partitions
            for series in partition.series.values()
            if time_of(series.cursor) > earliest and series.cursor.steps
        ]
        entities = map(_entity_of, stopped if later else ())
        pairs = {f"{label}={value}" for entity in entities for label, value in entity.items()}
        for series in later if pairs else ():
            if _may_have(series.name, pairs) and _entity_of(series):
                metrics = self._latest.setdefault(self._place_of(series), {})
                metric, time = metric_of(series.name), time_of(series.cursor)
                metrics[metric] = max(metrics.get(metric, time), time)

    def peers_of(self, series: Series) -> Peers:
        metrics = self._latest and self._latest.get(self._place_of(series))
        if not metrics:
            return "none"
        after = _clearly_after(series)
        if metrics.get(metric_of(series.name), after) > after:
            return "metric"
        return "entity" if any(time > after for time in metrics.values()) else "none"

    def _place_of(self, series: Series) -> frozenset[tuple[str, str]]:
        """Two teams may each have an entity of the same name."""
        team = (pair for pair in labels_of(series.name).items() if pair[0] in self._team_labels)
        return frozenset((*_entity_of(series).items(), *team))


def time_of(cursor: Cursor) -> int:
    """Of the last value, put right for a source that is always late or has a wrong clock."""
    return min(cursor.last_time + cursor.delay, cursor.seen) if cursor.delay else cursor.last_time


def limit_of(series: Series) -> float:
    """How long it may pause, or the best guess where that is not learned yet."""
    return 1000 * (series.silence_after or 0) or silence_limit(series.cursor)


def _clearly_after(series: Series) -> float:
    """Series that stop at one moment have their last values up to a gap apart."""
    gap = (1 + _JITTER) * series.cursor.longest_gap
    return time_of(series.cursor) + max(limit_of(series) / 2, gap)


def _entity_of(series: Series) -> Labels:
    return series.paging.entity_of(series.name)


def _may_have(name: str, pairs: set[str]) -> bool:
    """Whether one of these labels could stand in a name. It spares most names the parsing."""
    if "\\" in name or name.count("{") > name.count("}"):
        return True
    return not pairs.isdisjoint(name.replace("{", ",").replace("}", ",").split(","))
