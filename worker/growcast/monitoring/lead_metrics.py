"""The samples of the series that have `lead_times` or a `limit`."""

from collections.abc import Iterable

from growcast.durations import duration_text
from growcast.monitoring.catalog import LeadMetric, LimitMetric
from growcast.pipeline.series import Series

Samples = dict[LeadMetric | LimitMetric, list[tuple[str, float]]]


def lead_samples(labelled: Iterable[tuple[Series, str]]) -> Samples:
    """Each series comes with its labels, as text."""
    samples: Samples = {metric: [] for metric in (*LeadMetric, *LimitMetric)}
    for series, label in labelled:
        config = series.bank.config
        wanted = config.lead_times or config.limit is not None
        if not wanted or not (summary := series.bank.lead_summary(series.slot)):
            continue
        labels = [f'{label},lead="{duration_text(lead)}"' for lead in config.lead_times]
        for metric in LeadMetric:
            samples[metric] += zip(
                labels, getattr(summary, metric.name.lower()).tolist(), strict=True
            )
        if config.limit is not None:
            samples[LimitMetric.LIMIT].append((label, config.limit))
            samples[LimitMetric.REACHED].append((label, float(summary.reaches_limit) / 1000))
    return samples
