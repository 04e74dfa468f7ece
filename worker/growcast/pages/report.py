"""A backtest as one self-contained HTML file."""

from base64 import b64encode
from collections.abc import Mapping
from dataclasses import dataclass, field
from hashlib import sha256
from pathlib import Path

import msgspec
from msgspec.structs import asdict

from growcast.errors import GrowcastError
from growcast.formats.forecast import ForecastRecord
from growcast.pages.assets import SCRIPTS, fill_page, read_asset
from growcast.pages.baselines import Scorer
from growcast.pages.chart import Entry, limit_in
from growcast.pages.incidents import IncidentLog
from growcast.pages.outline import Outline
from growcast.pipeline.scores.labels import LabelScores
from growcast.pipeline.scores.leads import LeadScore
from growcast.pipeline.scores.pages import Paged

MAX_CHARTS = MAX_PAGES = 200
MAX_INCIDENTS = 200
"""Of a series: the latest."""

MAX_OUTLINES = 8192
"""Every series is scored. Points are kept for the first this many."""

_MEMORY = 192 << 20
_WRITTEN = 64 << 20
"""Bytes of packed points, shared equally by the series: while reading, and in the charts."""


@dataclass
class _Series:
    entry: Entry
    scorer: Scorer = field(default_factory=Scorer)
    incidents: IncidentLog = field(default_factory=lambda: IncidentLog(MAX_INCIDENTS))
    muted: list[tuple[int, int]] = field(default_factory=list)
    _is_muted: bool = False

    def add(self, record: ForecastRecord, evidence: str | None) -> None:
        self.scorer.add(record)
        self.incidents.add(record, evidence)
        if record.muted or self._is_muted:
            since = self.muted.pop()[0] if self._is_muted else record.timestamp
            self.muted = [*self.muted[1 - MAX_INCIDENTS :], (since, record.timestamp)]
            self._is_muted = bool(record.muted)
        entry = self.entry
        entry.value, entry.limit_in = record.value, limit_in(record)
        entry.incident = self.incidents.open[-1] if self.incidents.open else None
        if record.anomaly:
            entry.anomalies += 1
            entry.last_anomaly = record.timestamp

    def rank(self) -> tuple[bool, int, bool, str]:
        entry = self.entry
        return not entry.incident, -entry.anomalies, entry.limit_in is None, entry.name


class Report:
    """Takes every record of a backtest. Memory does not grow with the series' length."""

    def __init__(self, title: str) -> None:
        self._title = title
        self._series: dict[str, _Series] = {}
        self._outlines: dict[str, Outline] = {}
        self._places = 1
        self._flagged: set[str] = set()
        """The first series with an anomaly. They are likely to be charted, so they keep more."""

    def add(self, record: ForecastRecord, evidence: str | None = None) -> None:
        """`evidence` is that of the record's incident, which a record does not hold."""
        name = record.series
        if record.anomaly and len(self._flagged) < 2 * MAX_CHARTS:
            self._flagged.add(name)
        if name not in self._series:
            self._admit(record)
        elif name in self._outlines:
            self._outlines[name].add(record, self._share(name))
        self._series[name].add(record, evidence)

    def write(
        self,
        path: Path,
        labels: LabelScores | None = None,
        leads: Mapping[str, list[LeadScore]] | None = None,
        paged: Paged | None = None,
    ) -> None:
        """Write the scores of all series, and the charts of those that come first."""
        pages = paged.pages[-MAX_PAGES:] if paged else []
        firsts = {page.sent.incidents[0].series for page in pages}
        ranked = sorted(self._series.values(), key=_Series.rank)
        names = [each.entry.name for each in ranked]
        names.sort(key=lambda name: name not in firsts)
        charted = [name for name in names if name in self._outlines][:MAX_CHARTS]
        charts = {}
        for name in charted:
            self._outlines[name].shrink(_WRITTEN // len(charted))
            charts[name] = self._outlines[name].chart(self._series[name].incidents.spans)
            charts[name].labelled = labels.events(name) if labels else ()
            charts[name].muted = self._series[name].muted
        series = [
            {
                "entry": each.entry,
                "score": each.scorer.score,
                "incidents": each.incidents.count,
                "leads": (leads or {}).get(each.entry.name, []),
                "chart": charts.get(each.entry.name),
            }
            for each in ranked
        ]
        # A file's name may hold bytes that are not UTF-8.
        title = self._title.encode(errors="replace").decode()
        content = {
            "title": title,
            "series": series,
            "labels": labels.scores() if labels else [],
            "paged": paged and {**asdict(paged), "pages": pages, "count": len(paged.pages)},
        }
        try:
            path.write_bytes(_page(content).encode())
        except OSError as error:
            raise GrowcastError(f"cannot write the report to {path}: {error.strerror}") from error

    def _admit(self, record: ForecastRecord) -> None:
        self._series[record.series] = _Series(Entry(record.series, record.value, 0, None))
        if len(self._outlines) == MAX_OUTLINES:
            return
        self._outlines[record.series] = Outline(record, _MEMORY // self._places)
        if len(self._outlines) > self._places:
            self._places *= 2
            for name, outline in self._outlines.items():
                outline.shrink(self._share(name))

    def _share(self, name: str) -> int:
        return max(_MEMORY // self._places, _WRITTEN // MAX_CHARTS if name in self._flagged else 0)


def _page(content: object) -> str:
    # With no "<" in it, no name can end the element that holds it.
    data = msgspec.json.encode(content).decode().replace("<", "\\u003c")
    scripts = [read_asset(name) for name in (*SCRIPTS, "pages.js", "report.js")]
    allowed = " ".join(
        f"'sha256-{b64encode(sha256(script.encode()).digest()).decode()}'" for script in scripts
    )
    policy = f"default-src 'none'; script-src {allowed}; style-src 'unsafe-inline'; img-src data:"
    return fill_page(
        head=f'<meta http-equiv="Content-Security-Policy" content="{policy}">\n'
        f"<style>{read_asset('page.css')}</style>",
        scripts=f'<script id="data" type="application/json">{data}</script>\n'
        + "\n".join(f"<script>{script}</script>" for script in scripts),
    )
