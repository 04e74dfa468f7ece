"""The notes that a series gives. They follow from each row alone, so nothing here has state."""

import math

import numpy as np

from growcast.formats.incident import SILENT
from growcast.formats.problem import Note, Peers
from growcast.formats.snapshot import NEVER, Cursor
from growcast.model.default.time.calendar import HOUR, MINUTE
from growcast.model.detector_constants import MAX_SCORE
from growcast.model.incidents import KINDS
from growcast.pipeline.batch import Forecasts
from growcast.pipeline.incidents.survey import accept_after
from growcast.pipeline.problems.level import AGREEMENT
from growcast.pipeline.series import Series
from growcast.pipeline.timing import JUMP

_EARLY, _EARLY_PERIOD, _LATE_PERIOD = 15 * MINUTE, MINUTE, 5 * MINUTE
"""An open incident is noted each minute while its severity is being decided, and then less."""
_LEAST_LIFETIME, _LIFETIME_STEPS = HOUR, 12


def notes_of(forecasts: Forecasts) -> list[tuple[Series, Note]]:
    """Of a batch's new series, disturbances and incidents. None is `current` yet."""
    batch, results = forecasts.batch, forecasts.results
    news = (results.disturbance >= AGREEMENT) | (results.step == 1) | results.anomaly
    rows = np.flatnonzero(news | results.incident_kind | results.resolution)
    if not len(rows):
        return []
    times = np.array([batch.times[row] for row in rows.tolist()])
    steps = results.forecast_time[rows, 0] - times
    period = np.where(times - results.incident_since[rows] <= _EARLY, _EARLY_PERIOD, _LATE_PERIOD)
    due = (times % period < steps) | (results.incident_kind[rows] == 0) | news[rows]
    notes = [
        (series, _note(forecasts, row, step))
        for row, step in zip(rows[due].tolist(), steps[due].tolist(), strict=True)
        if (series := batch.series[row]).paging.page != "never"
    ]
    # A disturbance could only bear out an incident of the same entity.
    return [(series, note) for series, note in notes if note.entity or note.state != "disturbed"]


def silence_note(series: Series, time: int, peers: Peers) -> Note:
    """For a silence that is news. It is noted once, so it lives until it would be accepted."""
    step, age = step_and_age(series.cursor)
    return Note(
        series=series.name,
        state="flagged",
        time=time,
        entity=series.paging.entity_of(series.name),
        kind=SILENT,
        since=series.cursor.last_time,
        step=step,
        age=age,
        always=series.paging.page == "always",
        current=True,
        peers=peers,
        lifetime=round(accept_after(series)) + _LEAST_LIFETIME,
    )


def end_note(name: str, kind: str, time: int) -> Note:
    """For an incident that no row of results has ended."""
    return Note(series=name, state="resolved", time=time, kind=kind)


def step_and_age(cursor: Cursor) -> tuple[int, int]:
    """For a note that no row gives. A series knows its first time until it has had a long gap."""
    step = min(cursor.usual_gap // JUMP, cursor.longest_gap)
    knows_start = not cursor.shift and cursor.shifted_to != NEVER
    return step, cursor.last_time - cursor.shifted_to if knows_start else cursor.steps * step


def lifetime_of(step: int) -> int:
    return max(_LEAST_LIFETIME, _LIFETIME_STEPS * step)


def _note(forecasts: Forecasts, row: int, step: int) -> Note:
    batch, results = forecasts.batch, forecasts.results
    series, time = batch.series[row], batch.times[row]
    if results.step[row] == 1:
        return Note(series=series.name, state="new", time=time)
    value, usual = finite(batch.values[row]), finite(results.usual[row])
    entity, disturbance = series.paging.entity_of(series.name), float(results.disturbance[row])
    if not (results.incident_kind[row] or results.resolution[row]):
        return Note(
            series=series.name,
            state="disturbed",
            time=time,
            entity=entity,
            disturbance=disturbance,
            step=step,
        )
    if not results.incident_kind[row]:
        kind = KINDS[results.resolved_kind[row]]
        return Note(
            series=series.name, state="resolved", time=time, kind=kind, value=value, usual=usual
        )
    muted, sensitivity = row in batch.muted, forecasts.config.sensitivity
    score = float(max(results.anomaly_score[row], results.muted_score[row]))
    return Note(
        series=series.name,
        state="flagged" if results.anomaly[row] else "ongoing",
        time=time,
        entity=entity,
        kind=KINDS[results.incident_kind[row]],
        since=int(results.incident_since[row]),
        value=value,
        worst=value if results.worst[row] == usual else finite(results.worst[row]),
        usual=usual,
        score=0.0 if muted else scaled(score, sensitivity),
        muted=muted,
        disturbance=disturbance,
        span=finite(results.span[row]) or 0.0,
        step=step,
        age=step + int(results.age[row] or (results.step[row] - 1) * step),
        always=series.paging.page == "always",
        lifetime=lifetime_of(step),
    )


def scaled(score: float, sensitivity: float) -> float:
    """The highest score stays as it is, since it marks a series that was constant."""
    return MAX_SCORE if score >= MAX_SCORE else finite(score * sensitivity) or 0.0


def finite(number: float) -> float | None:
    return float(number) if math.isfinite(number) else None
