"""A batch's forecast records as JSON: the bytes of `encode_forecast`, at half the cost."""

from collections.abc import Iterator
from itertools import chain

from growcast.formats.forecast import (
    SCHEMA,
    ForecastPoint,
    ForecastRecord,
    LeadPoint,
    encode_forecast,
)
from growcast.formats.json_template import Template
from growcast.pipeline.batch import Forecasts, incidents_of, leads_of, limit_times_of

_CHUNK = 512
"""Records written at a time: their text is still in the cache when it is sent."""


def encode_records(forecasts: Forecasts) -> Iterator[bytes]:
    if forecasts.batch.muted:  # A template has the same fields in every record.
        return map(encode_forecast, forecasts.records())
    starts = range(0, len(forecasts.experts), _CHUNK)
    return chain.from_iterable(_encode(forecasts, slice(at, at + _CHUNK)) for at in starts)


def _encode(forecasts: Forecasts, rows: slice) -> Iterator[bytes]:
    batch, results = forecasts.batch, forecasts.results_of(rows)
    template = Template(len(results.step))
    numbers, values = template.numbers, template.values
    point = ForecastPoint(
        numbers(results.forecast_time),
        numbers(results.forecast_value),
        numbers(results.forecast_lower),
        numbers(results.forecast_upper),
    )
    record = ForecastRecord(
        schema=SCHEMA,
        series=values(batch.names[rows]),
        timestamp=numbers(batch.times[rows]),
        value=numbers(batch.values[rows]),
        step=numbers(results.step),
        expected=numbers(results.expected),
        lower=numbers(results.lower),
        upper=numbers(results.upper),
        anomaly_score=numbers(results.anomaly_score),
        anomaly=numbers(results.anomaly),
        forecast=[point] * results.forecast_time.shape[1],
        experts=values(forecasts.experts[rows]),
        weights=[template.runs(results.weights, results.expert_count)],
        loss=numbers(results.loss),
        regret=numbers(results.regret),
        regret_bound=numbers(results.regret_bound),
        incident=values(incidents_of(results)),
    )
    if results.lead_value.size:
        columns = results.lead_time, results.lead_value, results.lead_lower, results.lead_upper
        holes = [numbers(column) for column in columns]
        record.ahead = [LeadPoint(lead, *holes) for lead in leads_of(forecasts.config)]
    if results.reaches_limit.size and (limit := forecasts.config.limit) is not None:
        record.reaches_limit = values(limit_times_of(results))
        record.limit = limit
    return template.fill(record)
